# A follower's measurement with its place along the run's road, for a controller that has a map.
# While this is published, the controller takes its measurements from here.
Measurement measurement
float64 position   # of its front when it was measured, from the road's start; laps count on [m]
