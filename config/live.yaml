# Ten cars in a long cruise, for requests while they drive. docs/live.md lists them.
#
#   scripts/run --config config/live.yaml

preset: cars

leader:
  source: cruise.csv        # 24 m/s
