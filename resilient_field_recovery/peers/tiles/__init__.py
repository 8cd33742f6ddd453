"""How `team_map` passes whole maps on."""
