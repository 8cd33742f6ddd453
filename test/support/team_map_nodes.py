"""Two team_map nodes, a and b, that each have one end of a floor plan."""

from support.ros import grid  # isort: skip

from resilient_field_recovery.ros.common.messages import raster_of
from resilient_field_recovery.ros.common.node import Options
from resilient_field_recovery.ros.team_map.node import TeamMapNode

from support.tiles import FRAMES, WIDTH, part, wrong

HALVES = {"a": (0, 150), "b": (70, WIDTH)}


def feed(lab, name, columns=None, frame=None):
    raster = part(*(columns or HALVES[name]), frame or FRAMES[name])
    x, y, yaw = raster.origin
    lab.publisher(f"/{name}/patch").publish(grid(raster.levels, x, y, yaw=yaw, frame=f"{name}/map"))


def pair(lab, **values):
    for name in "ab":
        feed(lab, name)
    return [lab.add(TeamMapNode(Options(n, {"neighbours": ["a", "b"]} | values))) for n in "ab"]


def is_whole(maps):
    return maps and wrong(raster_of(maps[-1])) == 0
