"""The explore node."""
