"""How far honest maps may differ, in space and in time."""

# Metres. Two robots that are each 10 cm off draw one wall twice this far apart, and a 0.7 m door
# must still have a middle that is further than this from both its posts.
TOLERANCE = 0.2
# Times the tolerance. 10 cm and half a degree each put two robots' walls up to 0.55 m apart.
FURTHER = 3
SAME_MOMENT = 5.0  # seconds within which readings are equally new: slam_toolbox's time between maps


def in_cells(metres: float, resolution: float) -> int:
    return int(metres / resolution + 0.25)


def tolerance_in_cells(resolution: float) -> int:
    """At least one. On the finest lattices it is cut short, which bounds the cost."""
    return min(max(in_cells(TOLERANCE, resolution), 1), 16)


def outline_cell(resolution: float) -> float:
    """The metres along a cell of an outline: the tolerance, in whole cells of the map."""
    return tolerance_in_cells(resolution) * resolution
