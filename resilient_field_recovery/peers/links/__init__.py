"""What carries frames between robots."""
