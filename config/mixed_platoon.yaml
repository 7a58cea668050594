# A mixed platoon of two cars, a van and two trucks.
#
#   platoon-mpc run --config config/mixed_platoon.yaml
#   ros2 launch platoon_mpc platoon10.launch.py config:=config/mixed_platoon.yaml
#
# Every line is optional. Options override this file, which overrides the preset. Units are SI,
# and indentation is by spaces. docs/settings.md lists every setting.

format: 1
preset: medium              # supplies the weights, and whatever else is left out

platoon:
  spacing: 70               # m, front to front; the trucks need 67 m to be safe at 25 m/s
  min_speed: 10             # m/s
  max_speed: 27.78          # m/s
  # size: 10                # more followers than are listed: the list repeats

  followers:                # front to back
    - &car                  # names this vehicle's values, for use below
      name: front car        # any text; it labels plots and tables
      length: 4.6           # m; a spacing below this is a collision
      reaction: 1.0         # s
      max_brake: 8.0        # m/s², positive
      max_accel: 2.0        # m/s²
      drag: 2.5e-4          # 1/m: drag slows it by drag × speed²
      rolling: 0.008        # rolling resistance slows it by rolling × 9.8 m/s²

    - name: van
      length: 6.5
      reaction: 1.1
      max_brake: 7.2
      max_accel: 1.6
      drag: 3.6e-4
      rolling: 0.011

    - &truck
      name: loaded truck
      length: 16.5
      reaction: 1.25
      max_brake: 6.0
      max_accel: 1.3
      drag: 1.2e-4
      rolling: 0.007

    - <<: *truck            # a copy of the truck, with these changes
      name: empty truck
      max_accel: 1.6
      drag: 3.0e-4

    - <<: *car
      name: tail car
      id: 42                # names it in topics; its place in line if left out
      start_spacing: 74     # m; it begins 4 m too far back

control:
  method: scp-dr
  horizon: 3                # stages to look ahead; each a period, without comfort
  period: 1                 # s
  offset_free: true         # no steady spacing error

leader:
  source: brake             # or oscillate, or a trace file, relative to this file
  # vehicle_id: 1           # which vehicle of that file

# Weights have a row for each stage of the horizon, and the last row repeats. A row has a value
# for each follower, or fewer, which are spread along the platoon.
# weights:
#   spacing: [[350, 450], [5, 7]]
#   speed: [[130, 180], [6, 8]]
#   comfort: [[30, 240], [0.1, 0.6]]

# faults:
#   seed: 1
#   loss: 0.05              # share of vehicle-to-vehicle messages
#   delay: 0.01             # s
#   cuts:                   # the van loses its link to the front car for 20 s
#     - {vehicle: 2, start: 45, end: 65}
