# Behind an `eco` leader, what each follower passes forward twice a second: itself and all behind it.
uint32 run
uint32 sender             # vehicle id
uint32 step
uint32 ahead              # the vehicle that it is for

float64 length            # from that vehicle's nose to the nose of the last [m]
float64 stretch           # the most by which one at full power is behind its desired spacing [m]

# The weakest engine and brakes. The first two and the last may be infinite.
float64 specific_power    # at the wheels [W/kg]
float64 max_accel         # [m/s^2]
float64 drag              # per squared speed, in its place in the platoon [1/m]
float64 base_resistance   # from rolling [m/s^2]
float64 max_brake         # [m/s^2]

# The freest roller among those that burn fuel. Its mass is 0 if there is none.
float64 free_mass         # [kg]
float64 free_drag         # [1/m]
float64 free_resistance   # [m/s^2]

float64 mass              # of all that burn fuel [kg]
float64 drag_force        # their air drag per squared speed [kg/m]
