# The platoon of carla.launch.py. The lag of the bridge's pedal controller is an estimate, and the
# headway leaves room for an error in it.
preset: highway
platoon:
  size: 3
  lag: 0.7
  headway: 1.5
