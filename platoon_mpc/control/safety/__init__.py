"""The guard, and the bounds that it rests on. docs/safety.md gives the argument."""
