"""The plant, the in-process network and the closed loop."""
