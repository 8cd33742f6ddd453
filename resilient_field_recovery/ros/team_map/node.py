"""The team_map node: the whole building, in this robot's own frame."""

import time
from collections import deque

from nav_msgs.msg import OccupancyGrid

from ...errors import InputError
from ...files import user_path
from ...grid.pose import cell_at
from ...merging.worker import Worker
from ...parameters.team_map import TeamMapSettings
from ...peers.station import FRAMES_PER_ROUND
from ...peers.tiles.exchange import RATE, TileExchange
from ...team_map.pace import Pace
from ...team_map.renderer import Picture
from ...team_map.robot import TeamMap
from ...team_map.sources import EARLIER
from ...wire.fields import robot_name
from ...wire.packet import Packet
from ...wire.tiles.snapshot import HEADER_RESOLUTION
from ..common.credentials import RosterFile, credentials, note_no_roster
from ..common.frames import frame_name
from ..common.links import Links
from ..common.messages import raster_message, raster_of
from ..common.node import GRACE, Options, PackageNode
from ..common.overview import Overview
from ..common.sole import SolePublisher
from ..common.subscribe import subscribe_to_grid
from ..common.transforms import Transforms
from .health import MapHealth

_QUEUE = 16  # frames kept from a neighbour; a lossy link delivers them in bursts
_LINGER = 3.0  # seconds for which a dropped patch is reported, though good ones follow
# The share of a core that each kind of work may take, and the seconds of CPU that it may save up.
_DRAWING, _PLACING, _STORING = (0.08, 5.0), (0.1, 20.0), (0.01, 1.0)


class TeamMapNode(PackageNode):
    """Subscribes to `patch` and to its neighbours' `tiles`; publishes `tiles` and `team_map`."""

    def __init__(self, options: Options) -> None:
        super().__init__("team_map", options)
        self.settings = settings = self.gather(TeamMapSettings)
        if self.resolve_topic_name("patch") == self.resolve_topic_name("team_map"):
            raise InputError("patch and team_map are the same topic; give patch the SLAM's own map")
        self._roster = roster = RosterFile(settings.roster) if settings.roster else None
        keys = credentials(self.robot, settings.key, roster, HEADER_RESOLUTION, 0, node="team_map")
        self._exchange = TileExchange(*keys, settings.timeout, settings.bandwidth)
        store = user_path(settings.store) if settings.store else None
        self.team = team = TeamMap(
            self._exchange, settings.resolution, settings.known_poses(), store
        )
        self._started = time.monotonic()
        self._published: Picture | None = None
        self._measured = False
        self._dropped, self._dropped_at = "", 0.0

        neighbours = [name for name in settings.links if name != self.robot]
        self._waiting: dict[str, deque[Packet]] = {n: deque(maxlen=_QUEUE) for n in neighbours}
        self._links = Links(self, self._on_frame, topic="tiles", depth=_QUEUE)
        self._links.listen_to(neighbours)
        self._exchange.link(neighbours)
        if roster is None:
            note_no_roster(self, listening=bool(neighbours))
        subscribe_to_grid(self, "patch", self._on_patch)
        self._map = SolePublisher(self, "team_map", "a remapping of team_map")
        self._overview = Overview(self, "team_map_markers", f"{self.robot}/team_view")
        self._report = MapHealth(self, team)
        self._shared_frame = frame_name(settings.frame_id, "map")
        self._anchor = robot_name(settings.anchor) if settings.anchor else ""
        self._transforms = self._anchor and Transforms(self, self._shared_frame, "changing")
        self.offer_raster_save(
            settings.map_file or f"{self.robot.replace('/', '.')}.yaml",
            lambda: team.picture and team.picture.raster,
        )
        self.every(1 / RATE, self._round)
        self.every(1.0, self._housekeeping)
        pace = Pace(team)
        self._workers = [
            Worker(pace.draw, *_DRAWING),
            Worker(pace.place, *_PLACING),
            Worker(lambda _: team.keep(), *_STORING),
        ]

    def destroy_node(self) -> None:
        for worker in self._workers:
            worker.stop()
        self.team.keep()
        super().destroy_node()

    def _on_frame(self, link: str, packet: Packet) -> None:
        if packet.size <= self._exchange.checker.max_bytes:
            self._waiting[link].append(packet)

    def _on_patch(self, message: OccupancyGrid) -> None:
        try:
            raster = raster_of(message)
            cell_at(*raster.centre(), min(raster.resolution, self.settings.resolution))
            self.team.measure(raster, frame_name(message.header.frame_id, self._shared_frame))
            self._measured = True
            if time.monotonic() - self._dropped_at > _LINGER:
                self._dropped = ""
        except InputError as error:
            self._dropped, self._dropped_at = f"dropped a patch: {error}", time.monotonic()

    def _round(self) -> None:
        frames = {
            link: [queue.popleft() for _ in range(min(len(queue), FRAMES_PER_ROUND))]
            for link, queue in self._waiting.items()
        }
        if frame := self.team.step(frames):
            self._links.send(frame)
        for worker in self._workers:
            worker.check()
        if (picture := self.team.picture) and picture is not self._published:
            self._publish(picture)

    def _publish(self, picture: Picture) -> None:
        raster, frame, last = picture.raster, picture.frame, self._published
        self._published = picture
        if not last or last.frame != frame or last.raster is not raster:
            self._map.publish(raster_message(raster, frame, self.get_clock().now().to_msg()))
        self._overview.show(
            frame,
            raster,
            {name: pose for name, pose in picture.poses.items() if name != EARLIER},
            unplaced=picture.unplaced.keys() - {EARLIER},
            flagged=picture.flagged,
            disputed=picture.doubts,
        )
        if self._transforms:
            anchor = None if picture.stored else picture.poses.get(self._anchor)
            needless = self._anchor == self.robot and frame == self._shared_frame
            self._transforms.place({} if needless or not anchor else {frame: anchor.inverse()})

    def _housekeeping(self) -> None:
        if self._roster and self._roster.poll(self):
            self._exchange.use_roster(self._roster.keys)
        topic = self.resolve_topic_name("patch")
        if not self._published:
            self._overview.wait(self._shared_frame, f"No map yet on {topic}")
        starting = time.monotonic() - self._started < GRACE
        waiting = "" if starting or self._measured else f"waiting for a patch on {topic}"
        if waiting and self._published:
            waiting += "; until then team_map is the stored map, in the frame that SLAM last had"
        problems = [self._dropped or waiting, self._map.problem]
        if self._transforms:
            problems += self._transforms.problems.values()
        self._report.publish(problems, self._anchor, starting=starting)
