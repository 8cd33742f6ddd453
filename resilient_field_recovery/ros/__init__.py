"""The nodes that run on a physical team, and what they share."""
