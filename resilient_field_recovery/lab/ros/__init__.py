"""The nodes of experiments: the mesh, the adversary and the team in Gazebo."""
