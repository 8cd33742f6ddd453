# A team on one frame; slam_team.yaml is for one that has none.
# Copy this file to every robot, with that robot's key and the roster:
#   ros2 launch resilient_field_recovery robot.launch.py team:=team.yaml namespace:=robot_0
version: 1
estimator: relay
keys: keys        # made by: field-recovery keygen --robots 3
resolution: 0.05
window: 20.0
report: true      # for: field-recovery monitor --team team.yaml
robots:
  robot_0:        # slam_toolbox with slam_toolbox.yaml, whose frame slam_map is where it started
    patch_topic: slam_map
    namespaced_tf: true
    start_pose: [0.0, 0.0, 0.0]
  robot_1:        # AMCL, which gives tf from map to the lidar
    scan_topic: scan
  robot_2:        # a bare lidar with odometry
    scan_topic: scan
    sensor_pose: [0.1, 0.0, 0.0]
    start_pose: [2.0, -1.0, 1.57]
