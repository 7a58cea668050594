# What a vehicle that runs on board broadcasts once a period, to whoever is in earshot.
# In the beacon, `run` is new with each boot, and `step` and `tail` count from that boot.
Beacon beacon             # its `tail` is NaN while the sender has no odometry
float64 time              # of the beacon's step, on the sender's own clock [s]
uint32 stages             # a checksum of how long the stages of its plan last

# A point of its path, in the road's frame, and how far its rear end is behind that point.
float64 x                 # [m]
float64 y                 # [m]
float32 yaw               # [rad]
float32 to_tail           # [m]
float32 length            # its own [m]

uint64 stop               # the number of the stop that holds; 0 for none
uint64 released           # the number of a stop that has been lifted; 0 for none
