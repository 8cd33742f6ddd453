"""A map and the robots' positions in; a goal out."""
