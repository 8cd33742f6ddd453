"""Each node's parameters, and the team file. They need no ROS, so flags can come from them."""
