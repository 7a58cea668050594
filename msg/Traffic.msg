# One step of a run in open traffic, as the monitor stores it. No controller reads it.
uint32 run
uint32 step

# Those in the lane, front to back, with the leader first.
uint32[] vehicle            # id
float64[] position          # front bumper, from the leader's starting point [m]
float64[] speed             # [m/s]
float64[] command           # the leader's is its acceleration [m/s^2]

# The same without the leader.
uint8[] role                # as in Lane
bool[] cooperating
float64[] desired_spacing   # front to front; NaN if it has none [m]
uint8[] status              # these seven as in ControllerStatus
bool[] alone
bool[] late
uint32[] rounds
uint32[] messages
uint32[] numbers
uint32[] dropped

float64 latency             # from the start of the step to its last command; NaN if none came [s]

# What is new since the step before.
string[] events             # requested while driving, as in Events
Manoeuvre[] manoeuvres
string[] skipped            # a sentence for each event that could not happen
