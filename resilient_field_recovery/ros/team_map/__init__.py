"""The node `team_map`."""
