# How a vehicle that runs on board stands, once a period.
std_msgs/Header header
uint32 vehicle
string mode               # waiting, following, cruising, leading, standing, stopped, blind,
                          # disengaged or ending
string trouble            # which input is missing, if any
bool engaged
bool stopped              # the platoon has been told to stop
uint8 status              # as in ControllerStatus
int64 ahead               # whose beacons describe what is ahead; -1 for nobody's
int64 distrusts           # whose beacons are at odds with the sensor, and ignored; -1 for nobody's
float64 speed             # [m/s]
float64 acceleration      # as commanded, or as measured while somebody else drives [m/s^2]
float64 gap               # bumper to bumper; inf with nothing ahead [m]
float64 desired_gap       # NaN unless it follows [m]

string manoeuvre          # join, leave, split or merge, as last requested; empty before that
string phase              # asking, waiting, changing_lane or settling; or else how it ended
string reason             # why it did not complete
