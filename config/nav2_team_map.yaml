# Nav2 on `team_map`, the whole building, as a second --params-file for nodes that you start
# yourself. navigation.launch.py does not need it.
#
# CHANGE THE NAME IN BOTH map_topic LINES ON EACH ROBOT: another robot's team_map is in that robot's
# frame. Before Kilted, Nav2 looks for a relative name under the costmap's, so these are absolute.
"**":
  global_costmap:
    ros__parameters:
      global_frame: map          # the frame of this robot's SLAM map
      rolling_window: false      # the costmap takes the map's size and resolution, and grows with it
      track_unknown_space: true  # else what nobody has seen counts as free
      lethal_cost_threshold: 50  # so that the walls of a graded map count too
      static_layer:
        plugin: nav2_costmap_2d::StaticLayer
        map_topic: /robot_0/team_map
        map_subscribe_transient_local: true
  # Needed if the local costmap has static_layer in its `plugins`, as a TurtleBot 4's does, and
  # harmless if not. Without it that layer waits for the topic `map`, and the robot never drives.
  local_costmap:
    ros__parameters:
      lethal_cost_threshold: 50
      static_layer:
        plugin: nav2_costmap_2d::StaticLayer
        map_topic: /robot_0/team_map
        map_subscribe_transient_local: true
