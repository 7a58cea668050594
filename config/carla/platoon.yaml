# The platoon of carla.launch.py. The lag and the brakes are what the bridge's pedal loop gives at
# the gains in pedals.yaml, and the headway leaves room to stop with them. See docs/carla.md.
preset: highway
platoon:
  size: 3
  lag: 0.7
  headway: 2.0
  followers: [{max_brake: 5}]
