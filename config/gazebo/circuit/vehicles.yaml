# What each car on the circuit knows. docs/adapter.md lists every key.
format: 1
use_sim_time: true
road: {file: road.csv}
defaults:
  odometry: /model/vehicle_{id}/odometry
  command: /model/vehicle_{id}/cmd_vel
  scan: /model/vehicle_{id}/scan
  steer: trail
vehicles:
  - {id: 0, steer: road, scan: ""}
