"""The numerics of one follower's problem, which all distributed methods share."""
