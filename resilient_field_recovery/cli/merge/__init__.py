"""`field-recovery merge`."""
