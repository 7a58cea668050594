# Parameters for the nodes of CARLA's ROS bridge.
carla_ros_bridge:
  ros__parameters:
    host: localhost
    port: 2000
    timeout: 60
    # The launch file puts the full path here.
    town: straight.xodr
    # In synchronous mode the bridge ticks as fast as the server can, and may outrun the
    # controllers. A variable step keeps simulated time to real time.
    synchronous_mode: false
    fixed_delta_seconds: 0.0
    # A vehicle that is not listed here takes no commands.
    ego_vehicle_role_name: [vehicle_0, vehicle_1, vehicle_2, vehicle_3]

# For each vehicle's carla_ackermann_control_node, whatever its name.
/**:
  ros__parameters:
    # Below this acceleration the node follows the target speed instead. Its default is 1.0.
    min_accel: 0.0
