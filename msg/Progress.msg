# A controller's answer to Surroundings: its command, and how its manoeuvre stands.
uint8 IDLE = 0
uint8 ASKING = 1
uint8 WAITING = 2
uint8 CHANGING_LANE = 3   # there is room: whoever steers may change lane
uint8 SETTLING = 4

uint8 UNDER_WAY = 0
uint8 COMPLETED = 1
uint8 REFUSED = 2
uint8 ABORTED = 3

ControllerStatus status
uint32 order          # the number of the manoeuvre
uint8 phase
uint8 outcome
uint8 reason          # why it did not complete; Manoeuvre has it in words
bool heads            # it heads a platoon of its own
bool cooperating      # it drives by the beacons of the vehicle ahead
float64 wanted_gap    # with any room that it makes for another [m]
