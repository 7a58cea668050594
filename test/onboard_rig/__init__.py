"""A world that knows the truth about vehicles that run on board, in one process or over DDS."""
