"""Thin nodes: messages in, estimator, messages out. The only folder that imports rclpy."""
