"""The team_map node: the whole building, in this robot's own frame."""

import time
from collections import deque
from collections.abc import Mapping
from functools import partial
from pathlib import Path

from geometry_msgs.msg import PoseArray
from nav_msgs.msg import OccupancyGrid
from rcl_interfaces.msg import SetParametersResult
from rclpy.parameter import Parameter

from ...errors import InputError
from ...files import user_path
from ...grid.footprint import body_of
from ...grid.mapfile import replaces
from ...grid.pose import Pose
from ...grid.warp import Warp
from ...merging.merged import Merged
from ...parameters.robot import in_degrees, links_of
from ...parameters.team_map import TeamMapSettings
from ...peers.links.link import Channel
from ...peers.roster_relay import RosterRelay
from ...peers.station import FRAMES_PER_ROUND, Transmission
from ...peers.tiles.exchange import RATE, TileExchange
from ...settings import build
from ...team_map.losses import Losses
from ...team_map.places import topic_of
from ...team_map.prior import PRIOR, read_prior
from ...team_map.robot import TeamMap
from ...team_map.saving import save
from ...team_map.workers import Workers
from ...wire.fields import robot_name
from ...wire.packet import Packet
from ...wire.tiles.snapshot import HEADER_RESOLUTION
from ..common.credentials import credentials, note_no_roster
from ..common.frames import Frames, frame_name
from ..common.links import open_link
from ..common.messages import latched, points_message, raster_message, raster_of
from ..common.node import GRACE, Options, PackageNode
from ..common.overview import Overview
from ..common.reloading import RosterFile
from ..common.sole import SolePublisher
from ..common.subscribe import subscribe_to_grid
from ..common.transforms import Transforms
from ..common.whereabouts import Whereabouts
from .answers import Answers
from .health import MapHealth
from .mates import MatesOutput
from .places import PlacesTopics

_QUEUE = 16  # frames kept from a neighbour; a lossy link delivers them in bursts
_LINGER = 3.0  # seconds for which a dropped patch is reported, though good ones follow
_ENDED = "this robot is retired, replaced or revoked, so the team no longer hears it"


class TeamMapNode(PackageNode):
    """docs/reference.md has its topics."""

    def __init__(self, options: Options) -> None:
        super().__init__("team_map", options)
        self.settings = settings = self.gather(TeamMapSettings, changeable="floor")
        if self.resolve_topic_name("patch") == self.resolve_topic_name("team_map"):
            raise InputError("patch and team_map are the same topic; give patch the SLAM's own map")
        self._roster = roster = RosterFile(settings.roster) if settings.roster else None
        keys = credentials(self.robot, settings.key, roster, HEADER_RESOLUTION, 0, node="team_map")
        watchers = settings.watching
        self._exchange = TileExchange(*keys, settings.timeout, settings.bandwidth, watchers)
        self._watching = self.robot in watchers
        self._anchor = robot_name(settings.anchor) if settings.anchor else ""
        self._anchor = PRIOR if settings.anchors_on_prior else self._anchor
        self._on_building = settings.anchors_on_building
        store = user_path(settings.store) if settings.store else None
        self._prior_file = user_path(settings.prior_map).absolute() if settings.prior_map else None
        self._prior = read_prior(self._prior_file) if self._prior_file else None
        self.team = team = TeamMap(
            self._exchange,
            settings.resolution,
            self._watched_from() if self._watching else settings.known_poses(),
            store,
            rigid=settings.rigid,
            doors=settings.doors,
            prior=self._prior,
            keep_prior_walls=settings.keep_prior_walls,
            keep_walls=links_of(settings.keep_walls),
            own_walls=settings.own_walls,
            robot_radius=settings.robot_radius,
            view_range=settings.view_range,
            window=settings.window,
            floor=settings.floor,
            start_together=settings.start_together,
            own_frame=bool(self._anchor) and not self._on_building,
        )
        for name, pose in settings.known_poses().items():
            if doubt := in_degrees(pose):
                self.warn(f"yaw {name}", f"on {name}, {doubt}")
        self._started = time.monotonic()
        self._published: Merged | None = None
        self._unmarked = False  # whether the markers show an older one
        self._frame = ""  # of the last patch
        self._dropped, self._dropped_at = "", 0.0

        self._waiting: dict[str, deque[Packet]] = {}
        channel = Channel("tiles", self._on_frame, _QUEUE, self._exchange.checker.max_bytes)
        self._link = open_link(self, settings, self._exchange, channel, polled=True)
        self._listen_to(settings.links)
        self.follow_the_team(settings, self._listen_to)
        if roster is None:
            note_no_roster(self, listening=bool(self._waiting))
        if not self._watching:
            subscribe_to_grid(self, "patch", self._on_patch)
        self._map = SolePublisher(self, "team_map", "a remapping of team_map")
        frames = Frames(self)
        self._whereabouts = Whereabouts(self, "pose", self.robot, frames)
        self._mates = MatesOutput(self, body_of(settings.robot_radius))
        self._overview = Overview(self, "team_map_markers", f"{self.robot}/team_view")
        self._places, self._losses = PlacesTopics(self, team, self._locate), Losses(team)
        self._report = MapHealth(self, team, self._link, self._places, self._losses)
        self._answers = Answers(self, team, self._link, settings, roster)
        self._relay = RosterRelay(self._link)
        self._doubts = self.create_publisher(PoseArray, "team_map_doubts", latched())
        self._doubted: object = None
        self._shared_frame = frame_name(settings.frame_id, "map")
        self._transforms = None
        if self._anchor and not self._watching:
            self._transforms = Transforms(self, self._shared_frame, "changing", frames)
        self.serve_save(self._map_file, self._save, self._prior_file)
        self.add_on_set_parameters_callback(self._on_parameters)
        self.chores.add(1 / RATE, self._round)
        self.chores.add(1.0, self._housekeeping)
        self._workers = Workers(team)

    def destroy_node(self) -> None:
        self._workers.stop()
        self.team.switch_off()
        self._link.close()
        super().destroy_node()

    def _listen_to(self, robots: list[str]) -> None:
        names = [n for n in dict.fromkeys(robots + self.settings.watching) if n != self.robot]
        self._waiting = {name: self._waiting.get(name, deque(maxlen=_QUEUE)) for name in names}
        self._link.listen_to(names)
        self._exchange.link(names)

    def _watched_from(self) -> Mapping[str, Pose]:
        """Start poses that put a watcher's map in the anchor's frame, or else in their own, or
        else in the first robot's."""
        starts = self.settings.known_poses()
        named = "" if self._on_building else self._anchor
        if not named and starts:
            return starts
        robots = (name for name in self.settings.links if name not in self.settings.watching)
        anchor = named or next(robots, "")
        if anchor not in starts:
            return {anchor: Pose()}
        back = starts[anchor].inverse()
        return {anchor: Pose()} | {name: back.compose(pose) for name, pose in starts.items()}

    def _on_parameters(self, parameters: list[Parameter]) -> SetParametersResult:
        try:
            for value in (one.value for one in parameters if one.name == "floor"):
                self.team.own.next_floor = build(TeamMapSettings, {"floor": value}).floor
        except InputError as error:
            return SetParametersResult(successful=False, reason=str(error))
        return SetParametersResult(successful=True)

    def _on_frame(self, link: str, packet: Packet) -> None:
        self._waiting[link].append(packet)

    def _on_patch(self, message: OccupancyGrid) -> None:
        try:
            frame = frame_name(message.header.frame_id, self._shared_frame)
            self.team.measure(raster_of(message), frame)
            self._frame = frame
            if time.monotonic() - self._dropped_at > _LINGER:
                self._dropped = ""
        except InputError as error:
            self._dropped, self._dropped_at = f"dropped a patch: {error}", time.monotonic()
        self.team.prepare()
        self._publish_map()

    def _round(self) -> None:
        self._link.poll(self._waiting)
        frames = {
            link: [queue.popleft() for _ in range(min(len(queue), FRAMES_PER_ROUND))]
            for link, queue in self._waiting.items()
        }
        self._locate()
        if frame := self.team.step(frames):
            self._link.send(Transmission(Packet(frame), self.robot))
        self._answers.step()
        self._workers.check()
        if merged := self._publish_map():
            self._publish_the_rest(merged)

    def _locate(self) -> None:
        if self._frame:
            self.team.pose = self._whereabouts.pose_in(self._frame)
        self.team.prepare()

    def _frame_of(self, merged: Merged) -> str:
        return self._shared_frame if self._watching else merged.maps[self.robot].frame_id

    def _publish_map(self) -> Merged | None:
        """Publish the merged map if it has changed, and return it if there is one."""
        if not ((merged := self.team.merger.merged) and merged.raster.levels.size):
            return None
        last, frame = self._published, self._frame_of(merged)
        changed = not last or self._frame_of(last) != frame or last.raster is not merged.raster
        self._unmarked |= merged is not last
        self._published = last = merged  # the last one's cells are freed before these are copied
        if changed:
            stamp = self.get_clock().now().to_msg()
            self._map.publish_from(partial(raster_message, merged.raster, frame, stamp))
        return merged

    def _publish_the_rest(self, merged: Merged) -> None:
        mates, own, frame = self.team.mates(merged), self.team.pose, self._frame_of(merged)
        self._mates.publish(mates, merged.raster, frame)
        if (doubted := (merged.to_look_at, frame)) != self._doubted:
            self._doubted = doubted
            self._doubts.publish(points_message(*doubted, self.get_clock().now().to_msg()))
        self._unmarked |= self._places.publish(merged, frame)
        if self._unmarked or (self._overview.watched and not self._exchange.round % 2):
            self._unmarked = False
            self._overview.show(
                frame, merged, mates | ({self.robot: own} if own else {}), self._places.poses
            )
        if self._transforms:
            warp = None if self.team.stored else self._anchor_in(merged)
            needless = self._anchor == self.robot and frame == self._shared_frame
            anchor = warp and (warp.near(complex(own.x, own.y)) if own else warp.pose)
            self._transforms.place({} if needless or not anchor else {frame: anchor.inverse()})

    def _anchor_in(self, merged: Merged) -> Warp | None:
        """From the team's frame to the merged map's."""
        if not self._on_building:
            return merged.warps.get(self._anchor)
        landmark = self.team.building.landmark(self.team.holdings, merged.runs)
        return landmark and landmark.into_frame(merged).inverse()

    def _map_file(self) -> str:
        floor = self.team.holdings.floor
        name = self.robot.replace("/", ".") + (f".{topic_of(floor).lstrip('_')}" if floor else "")
        return self.settings.map_file or f"{name}.yaml"

    def _save(self, path: Path) -> None:
        """To take the prior's place, or to keep its goals, a map is in the prior's frame."""
        in_its_frame = replaces(path, self._prior_file) or self._anchor == PRIOR
        save(self.team, path, self._prior if in_its_frame else None)

    def _housekeeping(self) -> None:
        source = "from any robot" if self._watching else f"on {self.resolve_topic_name('patch')}"
        if not self._published:
            self._overview.wait(self._shared_frame, f"No map yet {source}")
        starting = time.monotonic() - self._started < GRACE
        fed = self._published if self._watching else self._frame
        waiting = "" if starting or fed else f"waiting for a patch {source}"
        if waiting and self._published:
            waiting += "; until then team_map is the stored map, in the frame that SLAM last had"
        problems = [self._dropped or waiting, self._map.problem, self._whereabouts.problem]
        problems += self._follow_the_roster(self._roster) if self._roster else []
        if self._transforms:
            problems += self._transforms.problems.values()
        anchor = self._anchor if self._transforms else ""
        placed = bool(anchor and self._published and self._anchor_in(self._published))
        behind = self._workers.behind()
        lines = self._report.publish(problems, anchor, placed, behind, starting=starting)
        self._answers.note(lines, behind[0], starting=starting)

    def _follow_the_roster(self, file: RosterFile) -> list[str]:
        """Returns what is wrong with it."""
        if file.poll(self):
            self._losses.use_roster(*file.roster.for_checker())
        file.take_from(self._relay, self)
        key = self._exchange.signer.key
        ended = key is not None and not file.roster.accepts(self.robot, key)
        return [file.problem, _ENDED * ended]
