"""The leader's motion: scenarios and recorded traces."""
