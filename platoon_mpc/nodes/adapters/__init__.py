"""The nodes that stand for a vehicle in another simulator or stack."""
