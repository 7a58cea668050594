"""Vehicles, dynamics, weights and validated settings."""
