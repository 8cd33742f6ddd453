"""Resilient distributed recovery of occupancy maps. The names here are the public Python API."""

# Each name is imported when it is first used. Every command starts by importing this file, and
# should neither wait for NumPy and SciPy here nor be open to Ctrl-C for that long.
TYPE_CHECKING = False
if TYPE_CHECKING:
    from .errors import InputError
    from .estimators.general import recover
    from .estimators.theorem import resilience
    from .grid.mapfile import Map, load_map, save_map
    from .merging.saved import merge_maps

__all__ = ["InputError", "Map", "load_map", "merge_maps", "recover", "resilience", "save_map"]

_MODULES = {
    "InputError": "errors",
    "Map": "grid.mapfile",
    "load_map": "grid.mapfile",
    "merge_maps": "merging.saved",
    "recover": "estimators.general",
    "resilience": "estimators.theorem",
    "save_map": "grid.mapfile",
}

if not TYPE_CHECKING:  # or a type checker would accept any name

    def __getattr__(name: str) -> object:
        from importlib import import_module

        if name not in _MODULES:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return getattr(import_module(f".{_MODULES[name]}", __name__), name)

    def __dir__() -> list[str]:
        return sorted({*globals(), *__all__})
