# The platoon of gazebo.launch.py.
preset: highway
platoon:
  size: 3
  # VelocityControl sets a model's speed at once.
  lag: 0.0
