"""Drive a platoon in the real, headless Gazebo: for the tests and for the benchmark."""
