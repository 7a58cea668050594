# Under agreed braking, what each vehicle broadcasts once a period. Its own id stands for nobody.
uint32 run
uint32 sender             # vehicle id
uint32 step

# Its request to the vehicle ahead.
uint32 asks               # that vehicle
uint32 behind             # how many members behind the sender ask too; at most 30
float64 weakest           # the weakest brakes among them and the sender [m/s^2]
float64 counts_on         # the limit of the promise that it counts on now, or 0 [m/s^2]

# Its promise to the vehicle behind: to slow by at most limit + drag x speed^2.
uint32 to                 # that vehicle
uint32 names              # the step of that vehicle's request from which the lease is timed
float64 lasts             # from the start of that step [s]
float64 limit             # [m/s^2]
float64 drag              # [1/m]
bool broken               # it has broken its promises; `limit` is then how hard it is braking
