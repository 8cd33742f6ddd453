"""`field-recovery demo`."""
