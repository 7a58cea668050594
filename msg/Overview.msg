# The whole platoon at one instant, for plotting. Arrays are indexed by place in line; the leader
# is at 0, with zeros where a value does not apply. There is no header, so that rqt_plot draws a
# sample when it arrives: it would compare a stamp in simulated time with the wall clock.
uint32 run
float64 time              # since step 0 of the run [s]
uint32[] vehicle          # id
float64[] position        # from the leader's starting point [m]
float64[] speed           # [m/s]
float64[] command         # being applied; the leader's is its acceleration [m/s^2]
float64[] spacing         # to the vehicle ahead, front to front [m]
float64[] spacing_error   # spacing less the desired spacing [m]
uint8[] status            # as in ControllerStatus
