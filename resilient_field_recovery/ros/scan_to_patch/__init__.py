"""The node `scan_to_patch`."""
