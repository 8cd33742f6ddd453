"""Maps that share one frame, through the merger: for tests of the vote and of the judge."""

import numpy as np

from resilient_field_recovery.grid.ages import Ages
from resilient_field_recovery.grid.cells import Box, Grid
from resilient_field_recovery.grid.pose import Pose
from resilient_field_recovery.grid.resample import Raster, resample
from resilient_field_recovery.merging.merger import Merger


def voted(maps, times=None, *, before=None, cell=0.1, located=False, **options):
    """The merged cells and the `Merged`. A time is one for a map, or one for each of its blocks.
    `before` are earlier versions of some maps."""
    merger = Merger(dict.fromkeys(maps, Pose()), align="off", robot_radius=0, **options)
    for name, cells in [*(before or {}).items(), *maps.items()]:
        merger.atlas.update(name, Raster(cells, cell, Pose()), now=-1000.0)
    shape = next(iter(maps.values())).shape
    blocks = [int(np.ceil(side * cell / 0.4)) for side in shape]
    ages = {
        name: Ages(Grid.at(0, 0, np.zeros(blocks) + time), 0.4)
        for name, time in zip(maps, times or [0] * len(maps), strict=True)
    }
    merger.observe(ages, {}, located)
    merger.finish()
    return resample(merger.merged.raster, Box(0, 0, *shape), cell).cells, merger.merged
