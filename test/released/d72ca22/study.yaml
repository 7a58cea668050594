settings: {preset: small, platoon: {size: 2}, run: {duration: 60}}
vary: {horizon: [1, 2], seed: 1..2}
