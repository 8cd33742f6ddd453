"""The merger on the wire, with its store."""
