# What gazebo.launch.py changes in the parameter file of nav2_bringup, for its robots.
"**":
  bt_navigator:
    ros__parameters:
      default_server_timeout: 1000  # milliseconds; one computer runs the whole team
      wait_for_service_timeout: 10000
  controller_server:
    ros__parameters:
      controller_frequency: 10.0
      costmap_update_timeout: 2.0
      FollowPath:  # which needs far less CPU than the stock MPPI controller
        plugin: nav2_regulated_pure_pursuit_controller::RegulatedPurePursuitController
        desired_linear_vel: 0.4
        lookahead_dist: 0.5
        rotate_to_heading_angular_vel: 1.0
        transform_tolerance: 0.5
  planner_server:
    ros__parameters:
      expected_planner_frequency: 1.0
      costmap_update_timeout: 5.0
  local_costmap:
    ros__parameters:
      # The tyres reach 0.23 m from the middle. A team-mate's stick out 0.07 m below the lidar's beams.
      robot_radius: 0.32
      initial_transform_timeout: 600.0
  global_costmap:
    ros__parameters:
      robot_radius: 0.32
      initial_transform_timeout: 600.0
  collision_monitor:
    ros__parameters:
      base_frame_id: base_link  # these robots have no base_footprint
