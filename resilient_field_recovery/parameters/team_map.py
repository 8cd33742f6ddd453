"""The parameters of the team_map node."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import lru_cache

from ..errors import InputError, brief
from ..grid.pose import Pose
from ..merging.merger import OWN_WALLS
from ..settings import check_each, setting
from ..team_map.building import BUILDING
from ..team_map.lookout import VIEW_RANGE
from ..wire.fields import robot_name
from ..wire.tiles.record import MAX_LABEL, is_label
from .link import LinkSettings
from .merging import MergingSettings
from .robot import links_of


@dataclass(frozen=True, kw_only=True)
class _StartPose:
    start_poses: tuple[float, ...] = setting((), "x, y and yaw", -1e7, 1e7, length=3)


@dataclass(frozen=True, kw_only=True)
class TeamMapSettings(LinkSettings, MergingSettings):
    """The team_map node."""

    neighbours: tuple[str, ...] = setting((), "namespaces of the robots to listen to")
    watchers: tuple[str, ...] = setting(
        (), "names of computers with no SLAM that get the team's map, and have no vote"
    )
    key: str = setting("", "this robot's private key file")
    roster: str = setting("", "the team's roster file; read again whenever it changes")
    store: str = setting("", "a folder in which the building and its places outlast a restart")
    floor: str = setting(
        "", "the label of the floor that the robot is on; it may change at any time"
    )
    prior_map: str = setting("", "a saved Nav2 map of the building, in any frame")
    keep_prior_walls: bool = setting(False, "never open the walls of prior_map")
    own_walls: str = setting(
        "keep",
        "keep opens this robot's own wall only when two others that drew it have seen it go",
        choices=OWN_WALLS,
    )
    keep_walls: tuple[str, ...] = setting((), "robots whose walls team-mates never outvote")
    window: float = setting(0.0, "if set, team_map is only a square of so many metres", 0, 1e4)
    view_range: float = setting(
        VIEW_RANGE, "metres within which a robot's map follows what its lidar sees", 0, 1000
    )
    bandwidth: float = setting(50_000.0, "the most bytes a second sent on tiles", 500, 1e12)
    anchor: str = setting(
        "", "the robot whose own map frame is frame_id; or prior_map or building for theirs"
    )
    frame_id: str = setting("map", "the frame that the team shares")
    start_poses: tuple[str, ...] = setting(
        (), "NAME:X:Y:YAW of each robot whose map frame is known, all in one frame"
    )
    resolution: float = setting(0.05, "metres a cell; a coarser map keeps its own", 0.001, 100)
    timeout: float = setting(5.0, "seconds of silence after which a neighbour is gone", 0.01, 3600)
    map_file: str = setting("", "where save_map writes; NAME.yaml in the working folder if empty")

    def __post_init__(self) -> None:
        links_of((*self.neighbours, *self.watchers, *self.keep_walls))
        self.endpoints()
        if not is_label(self.floor):
            raise InputError(
                f"floor must be one line of at most {MAX_LABEL} bytes, not {brief(self.floor)}"
            )
        if self.anchors_on_building and not self.store:
            raise InputError("anchor is building, but store is not set; give it a folder")
        if self.roster and not self.key:
            raise InputError("roster is set but key is not; give this robot's private key file")
        if self.anchor:
            robot_name(self.anchor)
        if not self.prior_map and (self.keep_prior_walls or self.anchors_on_prior):
            what = "keep_prior_walls is set" if self.keep_prior_walls else "anchor is prior_map"
            raise InputError(f"{what}, but prior_map is not set; give it a saved map's YAML file")
        self.known_poses()

    @property
    def anchors_on_prior(self) -> bool:
        """A robot that is called so keeps the name."""
        return self.anchor == "prior_map" and self.anchor not in self.links

    @property
    def anchors_on_building(self) -> bool:
        return self.anchor == BUILDING and self.anchor not in self.links

    @property
    def links(self) -> list[str]:
        return links_of(self.neighbours)

    @property
    def watching(self) -> list[str]:
        return links_of(self.watchers)

    def known_poses(self) -> Mapping[str, Pose]:
        return _poses(self.start_poses)


@lru_cache(1)  # a team file gives every robot the same list
def _poses(entries: tuple[str, ...]) -> Mapping[str, Pose]:
    poses = {}
    for entry in filter(None, entries):
        name, *numbers = entry.split(":")
        if len(numbers) != 3:
            raise InputError(
                f"start_poses: {brief(entry)} is not NAME:X:Y:YAW, as in robot_1:2.5:0:1.57"
            )
        checked = check_each(_StartPose, {"start_poses": numbers})
        poses[robot_name(name)] = Pose(*checked["start_poses"])
    return poses
