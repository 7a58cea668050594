# Sent in each step in which a follower ignores beacons that are at odds with its radar.
std_msgs/Header header
uint32 run
uint32 vehicle
uint32 step
uint32 distrusts   # the id of their sender
