"""Where one map lies in another: wall points, correlation, ICP, bending and the pose graph."""
