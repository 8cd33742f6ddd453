"""What RViz shows around a merged map: whose maps are in it, and whose are not."""

from collections.abc import Mapping

import numpy as np
from std_msgs.msg import Header
from visualization_msgs.msg import MarkerArray

from ...grid.cells import NOTHING, Box, Grid
from ...grid.pose import Pose
from ...merging.merged import Merged
from ...team_map.prior import name_of
from .camera import Camera
from .markers import Cast, Sketch, listed, notice
from .messages import latched
from .node import PackageNode

_LEAST = 4.0  # metres that are in view, however little is known
_BORDER = 0.05  # of the map's longer side; a frame's origin further out than this is not drawn
_CHANGES = 20  # that are ringed
_GHOSTS = 3000  # points of tentative walls that are drawn
_REPEAT = 3.0  # seconds; RViz drops markers that reach it before their frame does


class Overview:
    """Publishes markers on `topic`, and two frames for RViz.

    The camera follows the frame `view`. The frame `view` + `_origin` is the map's own, under a
    name that a launch file can know.
    """

    def __init__(self, node: PackageNode, topic: str, view: str) -> None:
        self._publisher = node.create_publisher(MarkerArray, topic, latched())
        self._camera, self._view = Camera(node), view
        self._shown: object = None
        self._markers = MarkerArray()
        node.chores.add(_REPEAT, self._repeat)

    def wait(self, frame: str, text: str) -> None:
        """Say why there is no map yet."""
        if self._changed(frame, text):
            self._publish(notice(text, Header(frame_id=frame)), frame, NOTHING.box, 1.0)

    @property
    def watched(self) -> bool:
        return bool(self._publisher.get_subscription_count())

    def show(
        self,
        frame: str,
        merged: Merged,
        robots: Mapping[str, Pose] | None = None,
        named: Mapping[str, Pose] | None = None,
    ) -> None:
        """It marks the `robots` that are known to be somewhere; with none, where each started. It
        marks the `named` places too."""
        raster, poses = merged.raster, robots or merged.poses
        distrusted, disputed = merged.distrusted, merged.doubts
        resolution = raster.resolution

        def cell(pose: Pose) -> Box:
            return Box(round(pose.y / resolution), round(pose.x / resolution), 1, 1)

        known = Grid.at(*cell(raster.origin)[:2], raster.levels)
        box = trimmed if (trimmed := known.trimmed().box).size else known.box
        near = box.dilated(round(_BORDER * max(box.shape)))
        places = {name: pose[:2] for name, pose in poses.items() if cell(pose).touches(near)}
        least = Box.around(box.centre, round(_LEAST / resolution))
        ghosts = np.concatenate(
            [np.zeros(0, complex), *(t.walls for t in merged.tentative.values())]
        )
        ghosts = ghosts[:: 1 + ghosts.size // _GHOSTS]
        far = [Pose(f(ghosts.real), f(ghosts.imag)) for f in (min, max) if ghosts.size]
        area = Box.enclosing([box, least, *map(cell, [*far, *(poses[name] for name in places)])])

        doors = [door[:2] for door in merged.doors]
        changes = [change[:2] for change in merged.changes[:_CHANGES]]
        facing = [poses[name] for name in places] if robots else []
        headline = f"The map of {listed(merged.used)}" if merged.used else "No map is placed"
        tentative = set(map(name_of, merged.tentative))
        in_use = any(key in merged.runs for key in merged.tentative)
        goals = [
            (t.goal.real, t.goal.imag) for t in merged.tentative.values() if t.goal is not None
        ]
        warnings = {
            "Left out, since the others contradict it": set(distrusted),
            "Left out, since it is not placed": merged.unplaced.keys() - tentative,
            "Tentative, and " + ("merged" if in_use else "left out"): tentative,
            "Its start pose is not confirmed": set(merged.unconfirmed),
            "At odds with another map": set(disputed),
            "Placed by a guess, not yet confirmed": {merged.anchor} if merged.guessed else set(),
            "Its SLAM seems to have slipped": {merged.anchor} if merged.own_slip else set(),
        }
        spots = {name: (round(x, 2), round(y, 2)) for name, (x, y, _) in (named or {}).items()}
        if self._changed(
            frame,
            area,
            resolution,
            places,
            spots,
            facing,
            doors,
            changes,
            headline,
            warnings,
            ghosts.tobytes(),
        ):
            sketch = Sketch(area, resolution, Header(frame_id=frame))
            cast = Cast((), places.keys() & distrusted, places.keys() & disputed)
            sketch.tentative(np.column_stack([ghosts.real, ghosts.imag]).tolist(), goals)
            sketch.robots(places, cast)
            sketch.places(spots)
            sketch.doors(doors)
            sketch.headings(facing)
            sketch.changes(changes)
            entries = {"robots": "robot, now" if robots else "where it started"} if places else {}
            entries |= {"changes": "unconfirmed change"} if changes else {}
            entries |= {"distrusted": "contradicted"} if cast.distrusted else {}
            entries |= {"accused": "at odds"} if cast.accused else {}
            entries |= {"doors": "door, shut for some"} if doors else {}
            entries |= {"tentative": "tentative wall"} if tentative else {}
            entries |= {"goals": "go here to settle it"} if goals else {}
            entries |= {"places": "named place"} if spots else {}
            whole = sketch.legend(headline, entries, warnings)
            self._publish(sketch.message, frame, whole, resolution)

    def _changed(self, *shown: object) -> bool:
        last, self._shown = self._shown, shown
        return last != shown

    def _publish(self, markers: MarkerArray, frame: str, box: Box, resolution: float) -> None:
        self._camera.alias(f"{self._view}_origin", frame)
        self._camera.fit(self._view, frame, box, resolution)
        self._markers = markers
        self._publisher.publish(markers)

    def _repeat(self) -> None:
        if self._markers.markers and self.watched:
            self._publisher.publish(self._markers)
