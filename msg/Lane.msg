# Who is in the lane at one instant, in a run with events or human drivers. Arrays are indexed by
# place in line, as in the Overview of the same time; the leader is at 0.
uint8 MEMBER=0            # follows in a platoon
uint8 HEAD=1              # the leader, or the first of a platoon that has split off
uint8 JOINING=2
uint8 LEAVING=3
uint8 HUMAN=4             # a listed follower with no radio
uint8 STRANGER=5          # other traffic

uint32 run
float64 time              # since step 0 of the run [s]
uint32[] vehicle          # id
float64[] length          # from nose to tail [m]
uint8[] role
bool[] cooperating        # whether it drives by the messages of the vehicle ahead
