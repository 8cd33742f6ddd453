"""`team_map` robots in memory: one that is handed the others' maps, and teams on one floor."""

from itertools import combinations

from resilient_field_recovery.grid.cells import Box
from resilient_field_recovery.grid.pose import Pose
from resilient_field_recovery.grid.resample import Raster, resample
from resilient_field_recovery.lab.map_team import MapTeam, finish
from resilient_field_recovery.peers.tiles.exchange import TileExchange
from resilient_field_recovery.team_map.robot import TeamMap

from support.tiles import CELL, FRAMES, PLAN, WIDTH, checker, part, signer, snapshot, wrong

# c overlaps only b.
THIRDS = {"a": (0, 110), "b": (40, 190), "c": (120, WIDTH)}


def robot(name="a", boot=1, **options):
    return TeamMap(TileExchange(signer(name, boot), checker(), 5.0, 50_000), **options)


def told(a, name, raster):
    """Give a robot another's newest map, and return its merged map."""
    a.exchange.hold(snapshot(raster, name, a.exchange.round))
    a.step({})
    finish(a)
    return a.merger.merged


def measured(a, raster, frame="a/map"):
    a.measure(raster, frame)
    MapTeam([a], []).run(11, "a")
    return a.merger.merged


def with_thirds(**options):
    a = robot(**options)
    measured(a, part(*THIRDS["a"]))
    for name in "bc":
        told(a, name, part(*THIRDS[name], FRAMES[name]))
    assert wrong(a.merger.merged.raster) == 0
    return a


class Floor(MapTeam):
    """Robots with frames of their own. Places and maps are given in the floor plan's frame."""

    def __init__(self, names="abc", links=None, frames=FRAMES, known=True, **options):
        self.frames = frames
        self._options = options | {"start_poses": {n: frames[n] for n in names if known}}
        robots = [robot(name, **self._options) for name in names]
        super().__init__(robots, links.split() if links is not None else combinations(names, 2))

    def restart(self, name):
        self.robots[name] = robot(name, 2, **self._options)

    def sees(self, names, plan=PLAN, columns=(0, WIDTH)):
        for name in names:
            self.robots[name].measure(part(*columns, self.frames[name], plan), f"{name}/map")

    def stands(self, names, x, y, yaw=0.0):
        for name in names:
            self.robots[name].pose = self.frames[name].inverse().compose(Pose(x, y, yaw))

    def merged(self, name):
        finish(self.robots[name])
        return self.robots[name].merger.merged

    def levels(self, name):
        raster = self.merged(name).raster
        placed = Raster(raster.levels, raster.resolution, self.frames[name].compose(raster.origin))
        return resample(placed, Box(0, 0, *PLAN.shape), CELL).cells

    def mates(self, name):
        found = self.robots[name].mates(self.merged(name))
        return {other: self.frames[name].compose(pose) for other, pose in found.items()}
