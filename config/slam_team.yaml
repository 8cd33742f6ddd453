# A few robots, each with its own SLAM, that start anywhere. Each gets the building on `team_map`.
# 'field-recovery init' writes such a file for you. To use this one, copy it to every robot, with
# that robot's key and the roster:
#   ros2 launch resilient_field_recovery robot.launch.py team:=slam_team.yaml namespace:=robot_0
version: 1
team_map: true
keys: keys             # made by: field-recovery keygen --robots 2
store: store           # a folder that keeps the building and its named places overnight
patch_topic: slam_map  # the SLAM map in each robot's namespace, as slam_toolbox_team_map.yaml has it
namespaced_tf: true    # false if all robots publish on /tf
view_range: 2          # metres; from farther off, slam_toolbox is slow to draw a new thing
robots: [robot_0, robot_1]

# For robots that share no ROS network (pip install eclipse-zenoh), and to watch from a laptop:
# link: zenoh
# watchers: [laptop]

# If the robots always start within 5 m of each other, their maps are merged sooner with:
# start_together: true

# To start from a saved map, in any frame:
# prior_map: building.yaml

# To have one frame for the team, and in it each robot's present surroundings as well:
# anchor: building
# frame_id: world
