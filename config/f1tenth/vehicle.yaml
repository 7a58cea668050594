# One F1TENTH car, for onboard.launch.py with platoon:=robots. See docs/f1tenth.md.
format: 1
# road: {file: track.csv}       # The leader needs it to steer, and it helps the others.
defaults:
  odometry: /car_{id}/odom      # In a frame that the cars share, as from a particle filter
  scan: /car_{id}/scan
  command: /car_{id}/drive
  output: ackermann_stamped
  front: 0.27                   # From the rear axle to the scanner
  steer: trail
  wheelbase: 0.33
  max_steer: 0.26
vehicles:
  - {id: 0, kind: external}     # Somebody drives the leader
