"""The mathematics of driving another stack's vehicle: its road, its track and its setpoints."""
