# One vehicle with the size of Autoware's sample vehicle, for onboard.launch.py. See docs/autoware.md.
format: 1
# road: {file: lane.csv}        # In Autoware's frame `map`
defaults:
  odometry: /localization/kinematic_state
  scan: /front_scan
  command: /control/trajectory_follower/control_cmd
  output: autoware
  front: 3.79                   # From the rear axle to the bumper
  steer: trail
  wheelbase: 2.79
  max_steer: 0.7
  steer_lag: 0.5                # 0.24 s of delay and 0.27 s of lag
vehicles:
  - {id: 0, kind: external}     # Autoware, or a person, drives the leader
