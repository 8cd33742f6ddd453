"""The adversary node: it sits between a sensor and its robot, and corrupts the patch."""

import array

from nav_msgs.msg import OccupancyGrid

from ...errors import InputError
from ...grid.cells import Grid
from ...ros.common.messages import latched, raster_of
from ...ros.common.node import Options, PackageNode
from ...ros.common.subscribe import subscribe_to_grid
from ..attacks import corrupt
from ..survey import with_false_walls
from .parameters import AdversarySettings


class AdversaryNode(PackageNode):
    """Reads `true_patch` and publishes `patch`."""

    def __init__(self, options: Options) -> None:
        super().__init__("adversary", options)
        self._settings = self.gather(AdversarySettings)
        self._publisher = self.create_publisher(OccupancyGrid, "patch", latched())
        subscribe_to_grid(self, "true_patch", self._on_patch)

    def _on_patch(self, message: OccupancyGrid) -> None:
        try:
            patch = raster_of(message)
        except InputError as error:
            self.warn("patch", f"dropped a patch: {error}")
            return
        attack, seed = self._settings.attack, self._settings.seed
        if attack == "stripes":
            false = with_false_walls(patch).levels
        else:
            false = corrupt(attack, Grid.at(0, 0, patch.levels), seed).cells
        message.data = array.array("b", false.tobytes())
        self._publisher.publish(message)
