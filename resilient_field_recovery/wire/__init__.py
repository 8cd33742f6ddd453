"""The frame that neighbours exchange: encoding, limits, signatures. See docs/formats.md."""
