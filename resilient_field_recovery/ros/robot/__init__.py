"""The node `robot`."""
