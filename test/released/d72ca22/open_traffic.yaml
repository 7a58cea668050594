# Ten cars in open traffic: a stranger cuts in and out, and then all five manoeuvres follow.
#
#   platoon-mpc run --config config/open_traffic.yaml
#
# docs/traffic.md explains the events.

preset: cars

leader:
  source: cruise.csv        # 24 m/s

faults:                     # LTE sidelink, with six times its usual loss
  delay: 0.015
  jitter: 0.045
  loss: 0.3

events:
  - {time: 5, kind: cut_in, vehicle: 90, ahead_of: 3, gap: 12, speed: 24}
  - {time: 25, kind: cut_out, vehicle: 90}
  - {time: 60, kind: join, vehicle: 11, ahead_of: 5}    # from the next lane
  - {time: 90, kind: join, vehicle: 12, gap: 100}       # from this far behind the tail
  - {time: 125, kind: leave, vehicle: 2}
  - {time: 160, kind: split, vehicle: 6}                # 6 and those behind it become a platoon
  - {time: 210, kind: merge, vehicle: 6}
