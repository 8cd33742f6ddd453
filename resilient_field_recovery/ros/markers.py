"""Robots, their links and who is distrusted, as RViz markers."""

from collections.abc import Collection, Mapping
from typing import Any

from geometry_msgs.msg import Point, Vector3
from std_msgs.msg import ColorRGBA
from visualization_msgs.msg import Marker, MarkerArray

from ..wire.report import Report

_BLUE, _RED, _ORANGE = (0.12, 0.47, 0.71, 1.0), (0.84, 0.15, 0.16, 1.0), (1.0, 0.62, 0.11, 0.6)
_NAMED = 40  # more names than this would hide the map


def team_markers(
    reports: Mapping[str, Report],
    attackers: Collection[str],
    distrusted: Collection[str],
    resolution: float,
    header: Any,
) -> MarkerArray:
    """One marker for each kind of thing, however many robots there are."""
    places = {}
    for name, report in reports.items():
        row, col = report.estimate.box.centre
        places[name] = Point(x=(col + 0.5) * resolution, y=(row + 0.5) * resolution, z=0.1)

    def marker(
        space: str, kind: int, size: float, colour: tuple[float, ...], **more: Any
    ) -> Marker:
        paint = ColorRGBA(**dict(zip("rgba", colour, strict=True)))
        scale = Vector3(x=size, y=size, z=size)
        return Marker(header=header, ns=space, type=kind, scale=scale, color=paint, **more)

    pairs = {
        (min(name, other), max(name, other))
        for name, report in reports.items()
        for other in report.neighbours
        if other in places
    }
    lists = [
        ("links", Marker.LINE_LIST, 0.02, _BLUE, [name for pair in pairs for name in pair]),
        ("robots", Marker.SPHERE_LIST, 0.3, _BLUE, [n for n in places if n not in attackers]),
        ("attackers", Marker.CUBE_LIST, 0.3, _RED, [n for n in places if n in attackers]),
        ("distrusted", Marker.SPHERE_LIST, 0.7, _ORANGE, [n for n in places if n in distrusted]),
    ]
    markers = [Marker(header=header, action=Marker.DELETEALL)]
    for space, kind, size, colour, names in lists:
        if names:
            markers.append(marker(space, kind, size, colour, points=[places[n] for n in names]))
    if len(places) <= _NAMED:
        for index, (name, place) in enumerate(places.items()):
            label = marker("names", Marker.TEXT_VIEW_FACING, 0.3, _BLUE, id=index, text=name)
            label.pose.position = Point(x=place.x, y=place.y + 0.5, z=0.3)
            markers.append(label)
    return MarkerArray(markers=markers)
