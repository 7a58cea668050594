"""What leads the platoon: a scenario or a recorded trace."""
