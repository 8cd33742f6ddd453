"""Experiments: scenarios, worlds, attacks, the lossy in-memory radio, results and figures."""
