# The platoon of gazebo.launch.py world:=circuit.
preset: cars
platoon:
  size: 3
  # Gazebo's drives reach a speed as fast as their acceleration limits allow, with no lag.
  lag: 0.0
leader:
  source: lap.csv
