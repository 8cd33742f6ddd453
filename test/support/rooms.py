"""Rooms at 0.1 m, and what honest and false sensors make of them."""

import numpy as np

from resilient_field_recovery.grid.cells import Grid

_LEVELS = {".": 0, "#": 100, "?": -1}
SIDE = 60
DOOR = np.s_[30, 20:27]  # 0.7 m


def flat(thick=1):
    """Two rooms with a door between them and a crate, inside a border that nobody sees."""
    cells = np.full((SIDE, SIDE), -1, np.int8)
    cells[6:54, 6:54] = 100
    cells[6 + thick : 54 - thick, 6 + thick : 54 - thick] = 0
    cells[30, 6:54] = cells[14:18, 38:42] = 100
    cells[DOOR] = 0
    return cells


def seen(cells, where):
    part = np.full_like(cells, -1)
    part[where] = cells[where]
    return part


def painted(cells, where, level):
    result = cells.copy()
    result[where] = level
    return np.where(cells < 0, cells, result)


def striped(cells):
    return painted(cells, np.s_[:, 2::6], 100)


def shifted(cells, rows, cols):
    return Grid.at(rows, cols, cells).on(Grid.at(0, 0, cells).box).cells


def misread(cells, rng):
    """A cheap lidar: stray cells, short gaps in walls, and ragged wall edges."""
    result = cells.copy()
    walls = np.argwhere(cells == 100)
    for row, col in walls[rng.random(len(walls)) < 0.02]:
        result[row : row + 2, col : col + 2] = 0
    for row, col in walls[rng.random(len(walls)) < 0.1]:
        result[row + rng.integers(-1, 2), col + rng.integers(-1, 2)] = 100
    result[rng.random(cells.shape) < 0.004] = 100
    return np.where(cells < 0, cells, result)


def drawn(*rows):
    """Levels from text: `.` is free, `#` a wall and `?` unknown."""
    return np.int8([[_LEVELS[mark] for mark in row] for row in rows])


def written(cells):
    marks = {level: mark for mark, level in _LEVELS.items()}
    return " ".join("".join(marks[cell] for cell in row) for row in cells)
