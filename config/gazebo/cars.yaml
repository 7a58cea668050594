# The platoon of gazebo.launch.py with platoon:=cars.
preset: cars
platoon:
  size: 3
  lag: 0.0
weights:
  # A tenth of the preset's, which is meant for a lag of 0.5 s. With no lag, that one overshoots.
  jerk: [[0.02]]
