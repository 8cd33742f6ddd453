"""One `team_map` robot in memory, which is handed the others' maps."""

from resilient_field_recovery.lab.map_team import MapTeam, finish
from resilient_field_recovery.peers.tiles.exchange import TileExchange
from resilient_field_recovery.team_map.robot import TeamMap

from support.tiles import (
    FRAMES,
    WIDTH,
    checker,
    part,
    signer,
    snapshot,
    wrong,
)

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
