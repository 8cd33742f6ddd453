"""Cells on a shared lattice: windows, resampling, map files, scans to patches."""
