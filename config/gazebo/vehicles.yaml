# How the adapters reach the models of world.sdf. docs/adapter.md lists every key.
format: 1
use_sim_time: true
defaults:
  # OdometryPublisher reports the world pose, and each model's origin is its front bumper.
  odometry: /model/vehicle_{id}/odometry
  command: /model/vehicle_{id}/cmd_vel
  output: twist
