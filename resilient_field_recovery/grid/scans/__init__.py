"""From laser scans to a patch."""
