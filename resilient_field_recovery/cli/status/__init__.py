"""`field-recovery status`: how the team is, and what to do next."""
