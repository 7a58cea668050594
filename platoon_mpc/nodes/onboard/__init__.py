"""What runs on a follower's own computer."""
