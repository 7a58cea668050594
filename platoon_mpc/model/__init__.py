"""The physics: vehicles, their dynamics, the gap and the safety distance."""
