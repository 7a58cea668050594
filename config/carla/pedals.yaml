# The gains of each carla_ackermann_control_node's pedal loop. platoon.yaml's lag holds for these.
# At the node's own, 0.05 and 0.05, the cars lag by up to 2 s and strong brakes chatter.
/**:
  ros__parameters:
    accel_Kp: 0.06
    accel_Kd: 0.02
