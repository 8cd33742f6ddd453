"""A Gazebo world for a team: its walls and robots as SDF, and the topics to bridge."""
