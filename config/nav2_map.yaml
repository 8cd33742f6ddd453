# Nav2's global costmap on `map`, the window that moves with the robot. Put these keys into the
# global_costmap section of your Nav2 parameters, or give this file after them with --params-file.
# The static layer reads `map` in the robot's namespace unless you set its map_topic.
"**":
  global_costmap:
    ros__parameters:
      global_frame: map          # the team's frame_id
      resolution: 0.05           # the team's resolution; Nav2's default of 0.1 drops thin walls
      rolling_window: true
      width: 22                  # whole metres, a little more than the team's window
      height: 22
      track_unknown_space: true  # else what nobody has seen counts as free
      lethal_cost_threshold: 50  # so that the walls of a graded map count too
      static_layer:
        plugin: nav2_costmap_2d::StaticLayer
        map_subscribe_transient_local: true
