"""What a follower makes of its sensors and of what its predecessor says."""
