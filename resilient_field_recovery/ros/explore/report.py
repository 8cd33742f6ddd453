"""What the explore node tells people: its status, its line on `/diagnostics`, and RViz markers."""

from std_msgs.msg import Header, String
from visualization_msgs.msg import MarkerArray

from ...exploring.explorer import Explorer, Scene
from ...grid.cells import Array
from ...grid.resample import box_of
from ..common.diagnostics import OK, WARN, Diagnostics, status_of
from ..common.markers import Sketch
from ..common.messages import latched
from ..common.node import PackageNode

_DRAWN = 2000  # points of each kind


class ExploreReport:
    def __init__(self, node: PackageNode, explorer: Explorer, witnesses: int) -> None:
        self._node, self._explorer, self._witnesses = node, explorer, witnesses
        self._statuses = node.create_publisher(String, "explore/status", latched())
        self._markers = node.create_publisher(MarkerArray, "explore/markers", latched())
        self._diagnostics = Diagnostics(node)
        self._status = ""

    def status(self, status: str) -> None:
        if status != self._status:
            self._status = status
            self._statuses.publish(String(data=status))
            faults = self._faults() if status == "done" else {}
            self._node.get_logger().info("; ".join([status, *map(": ".join, faults.items())]))

    def diagnose(self, problem: str) -> None:
        faults = self._faults() if self._status == "done" else {}
        text = "; ".join(filter(None, [self._headline(), problem, *faults]))
        level = WARN if problem or faults else OK
        self._diagnostics.publish([status_of(self._node.robot, "explore", level, text, faults)])
        if problem:
            self._node.warn("waiting", problem)

    def draw(self, scene: Scene, frame: str) -> None:
        if not self._markers.get_subscription_count():
            return
        raster, progress, errand = scene.raster, self._explorer.progress, self._explorer.errand
        area = box_of(raster.known_part().spread(2) / raster.resolution)
        sketch = Sketch(area, raster.resolution, Header(frame_id=frame))
        unreached = progress.unreached() if self._status == "done" else {}
        places = {
            "frontiers": _some(progress.frontiers),
            "unread": _some(progress.unread),
            "unreached": [(p.real, p.imag) for of in unreached.values() for p in of],
            "goal": [errand.goal[:2]] if errand else [],
        }
        sketch.exploration(self._headline(), places)
        self._markers.publish(sketch.message)

    def _headline(self) -> str:
        share = self._explorer.progress.share
        under_way = self._status in ("exploring", "paused") and share
        return self._status + f", about {min(share, 0.99):.0%} done" * bool(under_way)

    def _faults(self) -> dict[str, str]:
        """What is left undone, and where."""
        explorer = self._explorer
        faults = {
            why: ", ".join(f"(x {point.real:.1f}, y {point.imag:.1f})" for point in places)
            for why, places in explorer.progress.unreached().items()
        }
        if explorer.progress.lacks_witnesses:
            faults["too few witnesses so far"] = (
                f"{explorer.progress.witnessed:.0%} of the floor has {self._witnesses}"
            )
        if explorer.home and explorer.short_of_home:
            faults["not at home"] = f"(x {explorer.home.x:.1f}, y {explorer.home.y:.1f})"
        return faults


def _some(points: Array) -> list[tuple[float, float]]:
    return [(point.real, point.imag) for point in points[:: 1 + points.size // _DRAWN]]
