"""Roads: grade, speed limit and curvature by distance, from users' files."""
