"""The node that merges all robots' maps on one host, in place of m-explore-ros2's."""

import math
import time
from collections import Counter
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from nav_msgs.msg import OccupancyGrid

from ..errors import InputError
from ..grid.cells import Box
from ..grid.pose import Pose, cell_at
from ..grid.resample import Raster
from ..merging.atlas import RunKey, current
from ..merging.bodies import Trail
from ..merging.merged import Merged
from ..merging.merger import Merger
from ..merging.pace import Pace
from ..merging.worker import Worker
from ..parameters.map_merge import INIT_POSE, MapMergeSettings, init_poses
from .common.diagnostics import OK, WARN, listing_of, problem_of, status_of
from .common.frames import Frames, frame_name
from .common.merge_report import MergeReport, doors_of, placement_of
from .common.messages import raster_message, raster_of, reliable
from .common.network import why_undiscovered
from .common.node import GRACE, Options, PackageNode
from .common.overview import Overview
from .common.sole import SolePublisher
from .common.subscribe import subscribe_to_grid
from .common.transforms import Transforms
from .common.whereabouts import Whereabouts

try:
    from map_msgs.msg import OccupancyGridUpdate
except ImportError:
    OccupancyGridUpdate = None

_MOST = 100  # robots
_NAME = "map_merge"
_SHARE = 0.5  # of a core, for matching, and as much for drawing


class MapMergeNode(PackageNode):
    def __init__(self, options: Options) -> None:
        super().__init__(_NAME, options)
        self._workers: list[Worker] = []
        self.settings = settings = self.gather(MapMergeSettings, per_robot=False)
        parameters = {name: one.value for name, one in self.get_parameters_by_prefix("").items()}
        self._known, faults = init_poses(parameters if settings.known_init_poses else {})
        for fault in faults:
            self.get_logger().warning(fault)
        self._frame = frame_name(settings.world_frame, "world")
        self._topic = self.topic_name(settings.merged_map_topic, "merged_map_topic")
        self._suffix, self._updates = (
            "/" + getattr(settings, name).strip("/")
            for name in ("robot_map_topic", "robot_map_updates_topic")
        )
        self.topic_name(self._suffix, "robot_map_topic")
        self.topic_name(self._updates, "robot_map_updates_topic")

        self._problems: dict[str, str] = {}  # for every robot found: what is wrong with its input
        self._whole: dict[str, OccupancyGrid] = {}
        starts = sorted(self._known.items(), key=lambda start: (any(start[1]), start[0]))
        self._merger = merger = Merger(
            dict(starts),
            rigid=settings.rigid,
            doors=settings.doors,
            robot_radius=settings.robot_radius,
            confirmed_only=settings.confirmed_only,
            start_together=settings.start_together,
        )
        self._tf = Frames(self)
        self._whereabouts: dict[str, Whereabouts] = {}
        self._trails: dict[str, tuple[Trail, RunKey]] = {}  # and the run that it is in
        self._shown: Merged | None = None
        self._message: OccupancyGrid | None = None
        self._seconds = 0

        self._out = SolePublisher(self, settings.merged_map_topic, "merged_map_topic")
        self._transforms = Transforms(self, self._frame, "static", self._tf)
        self._log = MergeReport(self)
        self._overview = Overview(self, "map_merge_markers", "map_merge/view")
        self._overview.wait(self._frame, f"No robot's map yet on */{self._suffix[1:]}")
        file = settings.map_file or "merged.yaml"
        self.offer_raster_save(file, lambda: merger.merged and merger.merged.raster)
        self.every(1 / max(settings.discovery_rate, 1.0), self._discover)
        self.every(1 / settings.merging_rate, self._publish)
        self.every(1.0, self._report)
        self.every(1.0, self._follow)
        self._starting = self.every(0.1, self._start)

    def destroy_node(self) -> None:
        for worker in self._workers:
            worker.stop()
        super().destroy_node()

    def _stray(self, name: str, known: list[str]) -> None:
        if "init_pose" in name and not INIT_POSE.fullmatch(name):
            raise InputError(
                f"unknown parameter '{name}'; a start pose is /ROBOT/map_merge/init_pose_x, "
                "with _y and _yaw"
            )
        if "init_pose" not in name:
            super()._stray(name, known)

    def _start(self) -> None:
        """Wait for the robots that are there already, so that chance does not choose the anchor."""
        self._discover()
        merger, settings = self._merger, self.settings
        if self.discovered and (self._all_have_maps() or self._seconds > 3):
            self._starting.cancel()
            pace = Pace(merger, _SHARE, 1 / settings.estimation_rate)
            self._workers = [
                Worker(pace.draw, _SHARE, 0.0, pause=1 / settings.merging_rate),
                Worker(pace.match, _SHARE, 1.0),
            ]

    def _all_have_maps(self) -> bool:
        return current(self._merger.atlas.runs).keys() == self._problems.keys()

    def _discover(self) -> None:
        for topic, kinds in self.get_topic_names_and_types():
            robot = topic.removesuffix(self._suffix) or "/"
            if (
                topic.endswith(self._suffix)
                and topic != self._topic
                and robot not in self._problems
                and self.settings.robot_namespace in topic
                and "nav_msgs/msg/OccupancyGrid" in kinds
                and self.count_publishers(topic)
            ):
                self._add(robot, topic)

    def _add(self, robot: str, topic: str) -> None:
        if len(self._problems) >= _MOST:
            self.warn("robots", f"ignoring {topic}: there are {_MOST} robots already")
            return
        self._problems[robot] = f"no map has come on {topic}"
        unknown = self.settings.known_init_poses and robot not in self._known
        self.get_logger().info(
            f"merging {topic}" + ("; it has no start pose, so it is searched for" * unknown)
        )
        subscribe_to_grid(self, topic, partial(self._take, robot))
        self._whereabouts[robot] = Whereabouts(self, robot.rstrip("/") + "/pose", robot, self._tf)
        if OccupancyGridUpdate:
            updates = robot.rstrip("/") + self._updates
            self.create_subscription(
                OccupancyGridUpdate, updates, partial(self._take_update, robot), reliable(50)
            )

    def _take(self, robot: str, message: OccupancyGrid) -> None:
        old = self._whole.get(robot)
        alike = old and (old.header, old.info) == (message.header, message.info)
        if old and alike and bytes(old.data) == bytes(message.data):
            self._problems[robot] = ""
            return  # heard by a second subscription; it must not undo the updates since
        try:
            self._keep(robot, raster_of(message), frame_name(message.header.frame_id, "map"))
            self._whole[robot] = message
        except InputError as error:
            self._refuse(robot, f"dropped a map: {error}")

    def _take_update(self, robot: str, message: Any) -> None:
        last = current(self._merger.atlas.runs).get(robot)
        if last is None:
            return
        raster, part = last.raster, Box(message.y, message.x, message.height, message.width)
        values = np.frombuffer(message.data, np.int8)
        if values.size != part.size or ((values < -1) | (values > 100)).any():
            self._refuse(robot, "dropped an update: its data is not its size, or not -1..100")
        elif part.size:
            levels = raster.levels.copy()
            here, there = Box(0, 0, *levels.shape).shared(part)
            levels[here] = values.reshape(part.shape)[there]
            self._keep(robot, replace(raster, levels=levels), last.frame_id)

    def _keep(self, robot: str, raster: Raster, frame: str) -> None:
        cell_at(*raster.centre(), raster.resolution)  # refuses one too far away to compute with
        self._problems[robot] = ""
        self._merger.atlas.update(robot, raster, frame, now=time.monotonic())

    def _follow(self) -> None:
        """Note where each robot stands. tf cannot tell apart frames that share a name."""
        maps, now = current(self._merger.atlas.runs), time.monotonic()
        uses = Counter(run.frame_id for run in maps.values())
        for robot, run in maps.items():
            trail, key = self._trails.get(robot, (Trail(), None))
            trail = trail if key == run.key else Trail()
            earlier = 0.0 if trail.points.size else math.inf  # it may have stood there unheard
            pose = self._whereabouts[robot].pose_in(run.frame_id, by_tf=uses[run.frame_id] == 1)
            self._trails[robot] = trail.to(pose and complex(pose.x, pose.y), now, earlier), run.key
        self._merger.observe({}, {robot: trail for robot, (trail, _) in self._trails.items()})

    def _refuse(self, robot: str, problem: str) -> None:
        self._problems[robot] = problem
        self.warn(robot, f"{robot}: {problem}")

    def _publish(self) -> None:
        merged, stamp = self._merger.merged, self.get_clock().now().to_msg()
        if merged is not None and merged is not self._shown:
            self._shown = merged
            self._transforms.place(self._frames(merged))
            if merged.raster.levels.size:
                self._message = raster_message(merged.raster, self._frame, stamp)
                self._overview.show(self._frame, merged)
        if self._message is not None:
            self._message.header.stamp = stamp
            self._out.publish(self._message)

    def _frames(self, merged: Merged) -> dict[str, Pose]:
        """Frames that share a name, as with namespaced tf, get their robot's name before it."""
        names = {robot: run.frame_id for robot, run in merged.maps.items()}
        uses = Counter([*names.values(), self._frame])
        return {
            names[robot] if uses[names[robot]] == 1 else f"{robot}/{names[robot]}".lstrip("/"): pose
            for robot, pose in merged.poses.items()
        }

    def _report(self) -> None:
        for worker in self._workers:
            worker.check()
        self._seconds += 1
        lines, poses = [problem_of(_NAME, "output", self._out.problem)], {}
        if merged := self._shown:
            poses = {
                name: "{:.3f} {:.3f} {:.4f}".format(*merged.poses[name]) for name in merged.used
            }
            summary = f"merging {len(poses)}; {merged.anchor} holds the world frame"
            lines += [
                status_of(_NAME, "poses", OK, summary, poses),
                placement_of(_NAME, "placement", merged, "all placed", {}),
                listing_of(_NAME, "trust", merged.distrusted, "flagged", "ok"),
                listing_of(_NAME, "agreement", merged.misaligned, "frames seem apart", "ok"),
                listing_of(_NAME, "disputes", merged.disputed, "at odds", "ok"),
                doors_of(_NAME, "doors", merged),
                listing_of(_NAME, "tf", self._transforms.problems, "no transform to", "ok"),
            ]
        if self._seconds > GRACE and not self._problems:
            text = f"no robot publishes a map on */{self._suffix[1:]}"
            lines.append(status_of(_NAME, "maps", WARN, text, {"map": why_undiscovered()}))
        elif self._seconds > GRACE or self._all_have_maps():
            problems = {robot: text for robot, text in self._problems.items() if text}
            lines.append(listing_of(_NAME, "maps", problems, "no usable map from", "ok"))
        self._log.publish(lines, poses)
