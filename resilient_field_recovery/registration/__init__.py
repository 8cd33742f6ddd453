"""Where one map lies in another: wall points, correlation, ICP and the pose graph."""
