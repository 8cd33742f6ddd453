"""The adversary node: it sits between a sensor and its robot, and corrupts the patch."""

import array

from nav_msgs.msg import OccupancyGrid

from ...errors import InputError
from ...grid.cells import Grid
from ...ros.common.messages import latched, raster_of
from ...ros.common.node import Options, PackageNode
from ...ros.common.subscribe import subscribe_to_grid
from ..attacks import corrupt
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
            patch = Grid.at(0, 0, raster_of(message).levels)
        except InputError as error:
            self.warn("patch", f"dropped a patch: {error}")
            return
        false = corrupt(self._settings.attack, patch, self._settings.seed)
        message.data = array.array("b", false.cells.tobytes())
        self._publisher.publish(message)
