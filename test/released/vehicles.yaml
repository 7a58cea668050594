# How the adapters reach the cars of objects.json. docs/adapter.md lists every key.
format: 1
use_sim_time: true
defaults:
  odometry: /carla/vehicle_{id}/odometry
  command: /carla/vehicle_{id}/ackermann_cmd
  output: ackermann
  # CARLA reports a car's middle.
  front: 2.4
