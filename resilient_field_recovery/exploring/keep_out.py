"""Nav2's keep-out mask, as walls on the map that the explorer plans on."""

from dataclasses import replace

import numpy as np

from ..grid.cells import Box
from ..grid.pose import Pose
from ..grid.resample import Raster, resample


class KeepOut:
    """Only level 100 keeps a robot out. Nav2 takes lower ones as floor to avoid if it can."""

    def __init__(self, mask: Raster) -> None:
        self._mask = replace(mask, levels=(mask.levels == 100).view(np.int8) * np.int8(100))
        self._lattice: object = None
        self._inside = np.zeros(0, bool)
        self._last: tuple[Raster, Raster] | None = None

    def on(self, raster: Raster, pose: Pose) -> Raster:
        """With the mask's frame at this pose. It is the same object until either changes."""
        origin = raster.origin.inverse().compose(pose).compose(self._mask.origin)
        lattice = origin, raster.levels.shape, raster.resolution
        if lattice != self._lattice:
            box = Box(0, 0, *raster.levels.shape)
            laid = resample(replace(self._mask, origin=origin), box, raster.resolution)
            self._lattice, self._inside, self._last = lattice, laid.cells > 0, None
        if not (self._last and self._last[0] is raster):
            levels = np.where(self._inside, np.int8(100), raster.levels)
            self._last = raster, replace(raster, levels=levels)
        return self._last[1]
