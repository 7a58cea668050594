"""From a table to one vehicle's speed over time."""
