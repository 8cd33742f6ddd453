"""The price of reading a frame, counted and never timed, so that every machine agrees on it.

The unit is a microsecond on the AMD EPYC core on which each step was measured.
"""

SIGNATURE = 110.0
BYTE = 0.003  # copied, and hashed for a signature and for a digest
DEFLATED_BYTE = 0.075  # at its worst, in empty blocks; honest cells take a tenth of this
CELL = 0.004
ITEM = 10.0  # a plane, a claim or a challenge, before its cells and its signature
NAME = 2.0
ID = 0.12


def plane(cells: float, deflated: float) -> float:
    """The price of inflating so many bytes to so many cells."""
    return ITEM + CELL * cells + DEFLATED_BYTE * deflated


def usual_plane(side: int) -> float:
    """The price of a square plane in which one cell in fifty is noise; walls alone take less."""
    return plane(side**2, side**2 / 16 + 512)
