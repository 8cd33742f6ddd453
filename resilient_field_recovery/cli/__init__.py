"""`field-recovery`, and the command lines that the launch files start."""
