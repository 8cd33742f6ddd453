"""The building's frame: which one it is, and how the merged map lies in it."""

from collections.abc import Collection, Mapping
from typing import NamedTuple

from ..grid.pose import Pose
from ..grid.resample import Raster
from ..grid.warp import Warp
from ..merging.atlas import RunKey
from ..merging.merged import Merged
from ..merging.reference import extended, refined
from ..registration.walls import Walls, find_walls
from .holdings import Holdings

BUILDING = "building"  # as a value of `anchor`


class Landmark(NamedTuple):
    """A map whose pose in the building's frame is known."""

    frame: RunKey
    key: RunKey
    pose: Pose

    def into_frame(self, merged: Merged) -> Warp:
        """From the merged map's frame to the building's. It is right where this map lies."""
        return merged.runs[self.key].inverse().seen_from(self.pose.inverse())


class Building:
    """`references` and `saved_in` are replaced whole, and so may be read from any thread."""

    def __init__(
        self, references: Mapping[RunKey, Raster], saved_in: Mapping[str, RunKey], *, rigid: bool
    ) -> None:
        self.references = references  # by the frames that they hold still
        self.saved_in = saved_in  # the frame in which each floor's map was saved
        self._rigid = rigid

    def landmark(self, holdings: Holdings, among: Collection[RunKey]) -> Landmark | None:
        """The best of these maps, in the best of their frames.

        A frame that this robot has saved a map in is never left. Otherwise it is the one in which
        the most robots have finished runs, or else the oldest.
        """
        parts = {key: part for key in among if (part := holdings.part(key)) and part.holds_a_frame}
        robots: dict[RunKey, set[str]] = {}
        for key, part in parts.items():
            robots.setdefault(part.record.frame, set()).update([key.robot] * part.record.laid)

        def rank(key: RunKey) -> tuple[object, ...]:
            frame = parts[key].record.frame
            best = frame != self.saved_in.get(holdings.floor), -len(robots[frame]), frame[::-1]
            return *best, not parts[key].record.laid, key.robot != holdings.own.robot, key[::-1]

        best = min(parts, key=rank, default=None)
        return best and Landmark(parts[best].record.frame, best, parts[best].record.pose)

    def survey(
        self, landmark: Landmark, merged: Merged, whole: Raster, walls: Walls, *, final: bool
    ) -> Warp:
        """The merged map's warp into the building's frame. What is new in it is added to the
        reference, which begins afresh until the frame's first run is `final`. `walls` are the
        landmark's."""
        warp = landmark.into_frame(merged)
        reference = self.references.get(landmark.frame) if final else None
        if reference:
            sure = merged.runs[landmark.key].apply(walls.points[:500])
            warp = refined(find_walls(reference), find_walls(whole), warp, sure, rigid=self._rigid)
        self.references = {**self.references, landmark.frame: extended(reference, whole, warp)}
        return warp

    def keep_only(self, frames: Collection[RunKey]) -> None:
        if not self.references.keys() <= set(frames):
            self.references = {key: one for key, one in self.references.items() if key in frames}

    def warp_of(self, frame: RunKey, walls: Walls, rough: Warp) -> Warp:
        """The warp into a frame that has been surveyed, of a map with these walls."""
        reference = find_walls(self.references[frame])
        return refined(reference, walls, rough, walls.points[:500], rigid=self._rigid)
