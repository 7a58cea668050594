# How a step's command came about. Where several statuses apply, the highest is given.
uint8 OPTIMAL = 0          # converged together with the neighbours
uint8 UNCONVERGED = 1      # the limit on iterations was reached
uint8 DEADLINE = 2         # the best plan at the deadline
uint8 FALLBACK = 3         # the predecessor was silent: own sensors only
uint8 GUARDED = 4          # limited by the check against the own range measurement
uint8 TOO_CLOSE = 5        # the safety distance cannot be kept: hardest braking
uint8 SOLVER_FAILED = 6    # solved again on own sensors, or hardest braking
uint8 NO_MEASUREMENT = 7   # hardest braking
uint8 SILENT = 8           # in recordings only: no command came

std_msgs/Header header
uint32 run
uint32 vehicle
uint32 step
uint8 status
bool alone              # the predecessor was not heard
bool late               # the deadline ended the step
float64 command         # [m/s^2]
float64[] plan          # a command for each stage, as in Exchange [m/s^2]
float64 speed           # as measured [m/s]
float64 spacing         # as measured [m]
float64 spacing_error   # spacing less the platoon's desired spacing [m]
float64 safe_spacing    # the safety distance at the measured speeds [m]
float64 latency         # from the start of the step to the command [s]
uint32 rounds           # of the method
uint32 messages         # sent since the previous command
uint32 numbers          # float64 values in those messages
uint32 dropped          # bad messages received since the previous command
