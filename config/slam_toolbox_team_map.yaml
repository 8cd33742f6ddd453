# slam_toolbox in front of `team_map`, in any namespace. Give team_map `slam_map` as its patch.
# slam.launch.py puts its tf in the namespace too (/tf:=tf and /tf_static:=tf_static), which no
# parameter can do. Each robot then has a frame `map` of its own, as Nav2 expects.
/**/slam_toolbox:
  ros__parameters:
    map_name: slam_map        # the default, /map, is one topic for all robots; to save it,
                              # see docs/saved-map.md, since slam_toolbox's save_map reads `map`
    scan_topic: scan
    map_frame: map
    odom_frame: odom
    base_frame: base_link
    resolution: 0.05
    max_laser_range: 12.0     # metres; your lidar's range
    map_update_interval: 2.0  # seconds
    minimum_distance_penalty: 0.5  # as slam_toolbox's own file has it; the default is 0.05
    min_pass_through: 0       # with the default, 2, the map of a robot that has not moved yet has
                              # too little wall to find it in yesterday's building
