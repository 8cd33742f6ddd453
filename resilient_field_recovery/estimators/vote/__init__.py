"""The vote of `live` and `relay`: on graded windows that share one frame, in every round."""
