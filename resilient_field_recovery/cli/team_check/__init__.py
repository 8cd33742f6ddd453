"""`check` on a team file: what would stop this team, found before any robot is started."""
