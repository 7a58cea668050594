# The vehicle braked by itself, as when a command was late. Its controller must know, or it would
# take the loss of speed for an uphill.
uint32 run
uint32 step   # the step in which it did
