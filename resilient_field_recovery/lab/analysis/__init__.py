"""Whether a team will hold, and how good a map is."""
