"""Resilient distributed recovery of occupancy maps. The names here are the public Python API."""

from .errors import InputError
from .estimators.general import recover
from .estimators.theorem import resilience
from .grid.mapfile import Map, load_map, save_map

__all__ = ["InputError", "Map", "load_map", "recover", "resilience", "save_map"]
