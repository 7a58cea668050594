"""Where a vehicle and whatever is ahead of it are, from odometry and a range sensor."""
