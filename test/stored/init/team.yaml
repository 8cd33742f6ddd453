# Your team. docs/reference.md has every setting. After a change, run 'field-recovery init' again,
# copy each folder in robots/ to its robot, and restart the robots.
version: 1
keys: keys                # the folder with the roster and the private keys
everyone_in_roster: true  # so that add, replace and retire need not change this file
store: store              # the folder that keeps the map and its named places overnight
start_together: false     # true if the robots always start within 5 m of each other

# These computers get the map, and have no vote.
watchers:
- laptop

# How the robots reach each other. With no addresses, they find each other by multicast.
link: zenoh

# Whether the launch file also starts Nav2, and the explorer, which makes the robot drive.
nav2: false
explore: false

# The kind of robot: a TurtleBot 4, with its name as its namespace.
slam_toolbox: true
patch_topic: slam_map
namespaced_tf: true
nav2_params: package://turtlebot4_navigation/config/nav2.yaml

# Settings for one robot alone go under its name, as in "a: {floor: 2}".
robots:
