version: 1
estimator: relay
keys: keys
resolution: 0.1
window: 12.0
report: true
robots:
  robot_0:
    patch_topic: slam_map
    start_pose: [0.0, 0.0, 0.0]
  robot_1: &lidar
    scan_topic: scan
    sensor_pose: [0.1, 0.0, 0.0]
    start_pose: [2.0, -1.0, 1.57]
    clear_on_miss: false
    namespaced_tf: true
  floor/robot_2: *lidar
