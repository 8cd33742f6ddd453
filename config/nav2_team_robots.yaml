# With this, robots plan round each other. Apply nav2_team_map.yaml first, then change this one key.
# The local costmap stays on team_map, since the robot's own sensors show it a team-mate sooner.
# team_map_with_robots is team_map with a round wall, of `robot_radius`, on each team-mate.
"**":
  global_costmap:
    ros__parameters:
      static_layer:
        map_topic: /robot_0/team_map_with_robots  # CHANGE THE NAME ON EACH ROBOT
