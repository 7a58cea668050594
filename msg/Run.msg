# The run that all nodes take part in. The leader publishes it; a new id starts afresh.
uint8 RUNNING = 1
uint8 FINISHED = 2

uint32 id
uint8 state
builtin_interfaces/Time start   # when step 0 begins; step k begins k periods later
uint32 last_step
float64 start_speed             # the leader's speed at step 0 [m/s]
