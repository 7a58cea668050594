"""The closed loop within one process: plants, radios and traffic."""
