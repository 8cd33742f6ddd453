"""What the launch files call."""
