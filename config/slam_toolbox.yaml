# slam_toolbox in front of `robot`, in any namespace. In the team file, give the robot
# `patch_topic: slam_map`, `namespaced_tf: true` and a `start_pose`. slam.launch.py starts it with
# its tf in the namespace too (/tf:=tf and /tf_static:=tf_static), which no parameter can do.
/**/slam_toolbox:
  ros__parameters:
    map_name: slam_map        # the default, /map, is one topic for all robots; `map` is our output
    scan_topic: scan
    map_frame: slam_map       # not `map`, which is the team's frame
    odom_frame: odom
    base_frame: base_link
    resolution: 0.05
    max_laser_range: 12.0     # metres; your lidar's range
    map_update_interval: 2.0  # seconds
    minimum_distance_penalty: 0.5  # as slam_toolbox's own file has it; the default is 0.05
