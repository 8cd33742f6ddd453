"""What a robot tells `field-recovery status`: how it is, and on request its maps."""

from collections.abc import Iterable
from typing import NamedTuple

from ..grid.pose import Pose, require_nearby
from ..grid.resample import Raster
from ..merging.atlas import Run
from ..merging.merged import Merged
from ..peers.tiles.exchange import RATE
from ..wire.fields import FrameError
from ..wire.frame import Serial
from ..wire.inquiry import pack_document, read_document
from .holdings import date_of
from .places import poses_of
from .prior import name_of
from .robot import TeamMap

# How a team-mate's map lies in a robot's own, from the best to the worst.
PLACEMENTS = CONFIRMED, ASSUMED, TENTATIVE, UNPLACED = "confirmed", "assumed", "tentative", "no"


class DiagnosticLine(NamedTuple):
    """One line of `/diagnostics`. Its level is 0 if all is well, 1 for a warning and 2 an error."""

    name: str
    level: int
    message: str
    values: dict[str, str]


class Version(NamedTuple):
    """A snapshot of a map, and the seconds since it was signed."""

    serial: Serial
    age: float


class HeldMap(NamedTuple):
    """A team-mate's newest map, and what this robot makes of it."""

    version: Version
    floor: str
    placement: str
    distrusted: bool
    disputed: bool


class RobotStatus(NamedTuple):
    """Times are in seconds."""

    release: str
    roster: str  # its digest
    starting: bool
    floor: str
    slam_age: float  # since SLAM last published; negative if it never has
    drawing_delay: float
    hears: list[str]
    signed: list[Version]  # its own last few snapshots
    maps: dict[str, HeldMap]
    lines: list[DiagnosticLine]
    settings: dict[str, str]


def signed_by(team: TeamMap) -> list[Version]:
    exchange = team.exchange
    serials = [s for s in exchange.cache.serials(team.name) if s.boot >= exchange.signer.boot]
    return [Version(serial, (exchange.round - serial.sequence) / RATE) for serial in serials]


def maps_held(team: TeamMap) -> dict[str, HeldMap]:
    merged, held = team.merger.merged, {}
    for name, (manifest, _) in team.exchange.cache.snapshots.items():
        if name != team.name:
            held[name] = HeldMap(
                Version(manifest.serial, max(0, team.exchange.date - date_of(manifest))),
                manifest.geometry.floor,
                _placement(merged, name) if merged and not team.stored else UNPLACED,
                bool(merged and name in merged.distrusted),
                bool(merged and name in merged.doubts),
            )
    return held


def _placement(merged: Merged, name: str) -> str:
    tentative = name in merged.maps and merged.maps[name].key in merged.tentative
    if name not in merged.poses:
        return TENTATIVE if tentative else UNPLACED
    return ASSUMED if tentative or merged.guessed or name in merged.unconfirmed else CONFIRMED


class _Frame(NamedTuple):
    name: str
    resolution: float
    origin: Pose


class _Sheet(NamedTuple):
    frames: list[_Frame]  # of the grids that follow it; the team map's is the first
    robots: dict[str, Pose]
    places: dict[str, Pose]


class MapView(NamedTuple):
    """A robot's team map with the robots and the places on it, and perhaps the maps that it was
    made of, its own first."""

    raster: Raster | None
    robots: dict[str, Pose]
    places: dict[str, Pose]
    sources: dict[str, Raster]

    @classmethod
    def of(cls, team: TeamMap, *, sources: bool) -> "MapView":
        merged, whole = team.merger.merged, team.merger.whole()
        if not (merged and whole and whole.levels.size):
            return cls(None, {}, {}, {})
        robots = ({team.name: team.pose} if team.pose else {}) | team.mates(merged)
        runs = team.merger.atlas.runs.values() if sources else ()
        return cls(whole, robots, poses_of(team.holdings, merged), _named(runs, team.name))

    def packed(self) -> bytes:
        rasters = {"": self.raster, **self.sources} if self.raster else {}
        frames = [_Frame(name, one.resolution, one.origin) for name, one in rasters.items()]
        sheet = _Sheet(frames, self.robots, self.places)
        return pack_document(sheet, [one.levels for one in rasters.values()])

    @classmethod
    def read(cls, data: bytes) -> "MapView":
        (frames, robots, places), grids = read_document(data, _Sheet)
        try:
            rasters = {
                name: Raster(levels, resolution, require_nearby(origin))
                for (name, resolution, origin), levels in zip(frames, grids, strict=True)
                if levels.size and 1e-6 <= resolution <= 1e6
            }
        except ValueError:
            raise FrameError("maps that do not match their list, or lie too far away") from None
        return cls(rasters.pop("", None), robots, places, rasters)


def _named(runs: Iterable[Run], own: str) -> dict[str, Raster]:
    ordered = sorted(runs, key=lambda run: (run.finished, run.key.robot != own, run.key))
    return {name_of(run.key) + f".{run.key.run}" * run.finished: run.raster for run in ordered}
