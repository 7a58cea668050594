# Settings for vehicles behind Autoware's command gate. See docs/autoware.md.
preset: cars
platoon:
  size: 1
  headway: 2.5
  # The gate limits jerk, so full braking takes over a second to build.
  lag: 0.5
  followers: [{length: 4.89, max_brake: 5, max_accel: 1, dead_time: 0.5}]
  max_speed: 20
safety:
  assumed_brake: 6
road:
  lateral_acceleration: 1
