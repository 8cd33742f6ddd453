# Nav2's planner alone, as gazebo.launch.py slam:=true runs it. nav2_team_map.yaml gives it its map.
"**":
  planner_server:
    ros__parameters:
      expected_planner_frequency: 0.2  # it warns if a path takes longer
      planner_plugins: [GridBased]
      GridBased:
        plugin: nav2_navfn_planner::NavfnPlanner
        allow_unknown: false  # so a path is on floor that some robot has seen
  global_costmap:
    ros__parameters:
      robot_base_frame: base_link
      robot_radius: 0.22
      update_frequency: 1.0
      plugins: [static_layer, inflation_layer]
      static_layer:
        footprint_clearing_enabled: true  # as the obstacle layer does on a real robot
      inflation_layer:
        plugin: nav2_costmap_2d::InflationLayer
        inflation_radius: 0.7
        cost_scaling_factor: 3.0
