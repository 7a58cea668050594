"""Open traffic over ROS: the road, live requests, and their messages."""
