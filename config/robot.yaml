# ROS parameters for a robot in any namespace:
#   field-recovery robot --ros-args -r __ns:=/robot_0 --params-file robot.yaml
/**:
  ros__parameters:
    estimator: live
    frame_id: map
    resolution: 0.05
    window: 20.0
    map_topic: map  # choose another beside a map server or SLAM that publishes on map
    rate: 5.0
    # neighbours: [robot_1, robot_2]
