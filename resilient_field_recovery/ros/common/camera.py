"""Frames for RViz's camera to follow, since a view file cannot know where a map will lie."""

import math
from typing import Any

from geometry_msgs.msg import TransformStamped

from ...grid.cells import Box
from .messages import latched

try:
    from tf2_msgs.msg import TFMessage
except ImportError:
    TFMessage = None

# Where the shipped views hang their camera, looking down, in the frame that they follow. It fits
# the paper's field, so that a view whose frame nobody publishes still shows something.
HOME = (11.5, 13.0, 35.0)
_ASPECT = 1.2  # the width of the shipped views' picture, over its height
_HEIGHT_PER_METRE = 0.5 / math.tan(math.radians(45 / 2))  # RViz's camera sees 45 degrees
_SLACK = 0.04  # of what is in view: the border, and the change for which the camera stays put


class Camera:
    """Publishes leaves of the tf tree. That also makes RViz's fixed frame exist.

    They are static transforms, sent again when they move: those hold on any clock, and reach a
    viewer that starts late. Without tf2_msgs there are none.
    """

    def __init__(self, node: Any) -> None:
        self._publisher = TFMessage and node.create_publisher(TFMessage, "/tf_static", latched())
        self._frames: dict[str, tuple[str, tuple[float, float, float]]] = {}

    def alias(self, name: str, frame_id: str) -> None:
        """Make `name` another name of a frame whose own name a view cannot know."""
        self._place(name, frame_id, (0.0, 0.0, 0.0), 0.0)

    def follow(self, name: str, frame_id: str, window: Box, resolution: float) -> None:
        """Keep the frame `name` at the middle of a window."""
        row, col = window.centre
        step = _SLACK / 2 * window.height * resolution
        self._place(name, frame_id, (col * resolution, row * resolution, 0.0), step)

    def fit(self, name: str, frame_id: str, box: Box, resolution: float) -> None:
        """Put the frame `name` where a camera at `HOME` in it sees the whole box."""
        if not box.size:
            self.alias(name, frame_id)
            return
        x, y = (box.col + box.width / 2) * resolution, (box.row + box.height / 2) * resolution
        seen = span(box) * resolution
        height = seen * (1 + 2 * _SLACK) * _HEIGHT_PER_METRE
        offset = x - HOME[0], y - HOME[1], height - HOME[2]
        self._place(name, frame_id, offset, _SLACK / 2 * seen)

    def _place(
        self, name: str, parent: str, place: tuple[float, float, float], step: float
    ) -> None:
        old = self._frames.get(name)
        if not self._publisher or (old and old[0] == parent and math.dist(old[1], place) <= step):
            return
        self._frames[name] = parent, place
        message = TFMessage()
        for child, (frame_id, position) in self._frames.items():
            link = TransformStamped(child_frame_id=child)
            link.header.frame_id, shift = frame_id, link.transform.translation
            shift.x, shift.y, shift.z = map(float, position)
            message.transforms.append(link)
        self._publisher.publish(message)


def span(box: Box) -> float:
    """The height in cells of the smallest picture that holds a box."""
    return max(box.height, box.width / _ASPECT)
