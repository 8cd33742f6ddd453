"""Setting a team up, and changing who is in it."""
