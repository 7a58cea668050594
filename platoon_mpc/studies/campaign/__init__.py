"""The safety campaign: short runs that line faults up against a full stop. It is private."""
