# Nav2's global costmap on `team_map`, the whole building. Put these keys into the global_costmap
# section of your Nav2 parameters, or give this file after them with --params-file.
"**":
  global_costmap:
    ros__parameters:
      global_frame: map          # the frame of this robot's SLAM map
      rolling_window: false      # the costmap takes the map's size and resolution, and grows with it
      track_unknown_space: true  # else what nobody has seen counts as free
      lethal_cost_threshold: 50  # so that the walls of a graded map count too
      static_layer:
        plugin: nav2_costmap_2d::StaticLayer
        # CHANGE THE NAME ON EACH ROBOT: another robot's team_map is in that robot's frame. Before
        # Kilted, Nav2 looks for a relative name under global_costmap/, so this one is absolute.
        map_topic: /robot_0/team_map
        map_subscribe_transient_local: true
