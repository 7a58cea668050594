# The least gap ahead of a vehicle in this run that the recorded positions do not show: by its
# range sensor, or from the leader to the platoon's last vehicle on a circuit.
uint32 run
uint32 vehicle
float64 least_gap   # [m]; zero or less is a collision
