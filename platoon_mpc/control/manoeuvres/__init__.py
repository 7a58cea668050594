"""Joining, leaving, splitting and merging, agreed between neighbours by their beacons."""
