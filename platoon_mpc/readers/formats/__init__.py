"""Formats that are no plain table, each converted to one with a row per sample."""
