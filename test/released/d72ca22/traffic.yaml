preset: cars
platoon:
  followers:
    - {id: 1}
    - {id: 2, length: 4}
    - {id: 3, driver: human}
run: {duration: 4}
faults: {loss: 0.1, seed: 4}
events:
  - {time: 0.5, kind: cut_in, vehicle: 90, ahead_of: 2, gap: 8}
  - {time: 1, kind: tune, headway: 1.0}
  - {time: 1.5, kind: cut_out, vehicle: 90}
  - {time: 2, kind: join, vehicle: 11, gap: 40}
  - {time: 2.5, kind: split, vehicle: 2}
  - {time: 3, kind: leave, vehicle: 1}
