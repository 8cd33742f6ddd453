"""Where a robot's own frames lie in the team's: by tf2, else by `start_pose`."""

from ...errors import InputError
from ...grid.pose import Pose
from ...parameters.robot import RobotSettings, in_degrees
from ...wire.fields import robot_name
from ..common.frames import Frames, frame_name
from ..common.node import PackageNode
from ..common.transforms import Transforms

_WITHDRAWN = 3.0  # seconds without team_map's transform, which it repeats ten times a second
_RENAME = (
    "give the SLAM frame a name of its own (slam_toolbox's map_frame), or set frame_id to another "
    "name, such as world, on every robot"
)


class TeamFrame:
    """The start pose belongs to the frame of the patch, and is published where tf has no link."""

    def __init__(self, node: PackageNode, settings: RobotSettings) -> None:
        self.target = frame_name(settings.frame_id, "map")
        self._frames = Frames(node)
        # With an anchor it is team_map that uses the start poses, and publishes what it finds.
        self._anchor = robot_name(settings.anchor) if settings.anchor else ""
        self._follows = self._anchor not in ("", node.robot)
        start = settings.start_pose
        self._start = Pose(*start) if start and not self._anchor else None
        self._doubt = in_degrees(settings.start_pose)
        self._own: str | None = None
        self._link = None
        if self._start is not None:
            self._link = Transforms(node, self.target, "start_pose", self._frames)

    def adopt(self, frame: str) -> None:
        """Name the frame of the newest patch."""
        if self._follows and frame == self.target:
            raise InputError(
                f"its frame is called '{self.target}', but with an anchor that frame_id means the "
                f"frame of {self._anchor}; {_RENAME}"
            )
        self._own = frame
        if self._link and self._start is not None:
            self._link.place({} if frame == self.target else {frame: self._start})

    def withdrawn(self, frame: str) -> bool:
        """Whether team_map has stopped placing a frame, as when SLAM restarts. tf2 cannot tell."""
        frames = self._frames
        if not self._anchor or frame == self.target:
            return False
        return frames.silence(frames.root(frame, self.target)) > _WITHDRAWN

    def known(self, frame: str) -> Pose | None:
        """Where `frame` lies, if a chain of transforms says so."""
        if found := self._frames.lookup(self.target, frame):
            return None if self.withdrawn(frame) else found.pose
        if self._start is None or self._own is None:
            return None
        inner = self._frames.lookup(self._own, frame)
        return self._start.compose(inner.pose) if inner else None

    def likely(self, frame: str) -> Pose | None:
        """The same, or else the start pose: odometry and SLAM begin at the same place."""
        return self.known(frame) or self._start

    def why_not(self, frame: str) -> str:
        remedy = "publish a transform or set start_pose"
        if self._anchor:
            remedy = f"team_map publishes one once this robot's map overlaps {self._anchor}'s"
        return (
            f"it is in frame '{frame[:100]}', the team's is '{self.target}', and "
            f"{Frames.why_not()}; {remedy}"
        )

    def problem(self) -> str:
        """What keeps the start pose from having its effect, and the remedy."""
        if self._own == self.target and self._start and any(self._start):
            return (
                f"start_pose is ignored, since the patch is in '{self.target}', which is also the "
                f"team's frame_id; {_RENAME}; or remove start_pose if the patch is in the team's "
                "frame already"
            )
        problems = self._link.problems.values() if self._link else ()
        return "".join(f"not publishing start_pose on tf: {p}" for p in problems) or self._doubt
