"""Agreed braking: members promise each other braking limits, and so can follow more closely."""
