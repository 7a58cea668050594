# Ten cars on an open road, for requests while they drive. docs/live.md lists them.
#
#   scripts/run --config config/live.yaml

preset: cars

leader:
  source: cruise.csv        # 24 m/s

# A run takes manoeuvres if it has any event. This one sets a weight to what it is already.
events:
  - {time: 0, kind: tune, weights: {comfort: 0.1}}
