# With this, robots plan round each other. Give it after nav2_team_map.yaml, or change that one key.
# team_map_with_robots is team_map with a round wall, of `robot_radius`, on each team-mate.
"**":
  global_costmap:
    ros__parameters:
      static_layer:
        map_topic: /robot_0/team_map_with_robots  # CHANGE THE NAME ON EACH ROBOT
