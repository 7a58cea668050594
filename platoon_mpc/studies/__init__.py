"""Work that is made of many runs, or of none."""
