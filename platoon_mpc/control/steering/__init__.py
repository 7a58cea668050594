"""Keep a vehicle on the road or on the trail of the vehicle ahead, beside the MPC."""
