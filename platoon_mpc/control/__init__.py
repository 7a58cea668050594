"""One vehicle's controller. It does no I/O and reads no clock."""
