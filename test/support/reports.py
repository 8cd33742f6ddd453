"""Reports to a monitor, written by hand."""

import numpy as np

from resilient_field_recovery.grid.cells import Grid
from resilient_field_recovery.wire.report import Report

from .teams import room

ROOM = Grid.at(0, 0, room(40))


def solid(row=0, col=0, side=40, level=100):
    return Grid.at(row, col, np.full((side, side), level, np.int8))


def report(window=ROOM, distrusts="", readings=None):
    """Robots have names of one letter, so `distrusts` may be a string."""
    return Report(window.values(), readings or window, (), tuple(distrusts), 0, False)
