"""Robots, their links, who is distrusted, and a legend, as RViz markers."""

from collections.abc import Collection, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from geometry_msgs.msg import Point, Vector3
from std_msgs.msg import ColorRGBA
from visualization_msgs.msg import Marker, MarkerArray

from ..grid.cells import Box
from ..wire.report import Report
from .camera import HOME, span

Colour = tuple[float, float, float, float]

_BLUE, _RED, _ORANGE = (0.1, 0.45, 0.95, 1.0), (0.98, 0.0, 0.02, 1.0), (1.0, 0.65, 0.0, 1.0)
_VIOLET, _LINK = (0.6, 0.4, 0.9, 1.0), (0.1, 0.45, 0.95, 0.3)
_WHITE, _BLACK, _PLATE = (1.0, 1.0, 1.0, 1.0), (0.0, 0.0, 0.0, 1.0), (0.3, 0.3, 0.3, 1.0)
# What RViz's Map display makes of -1, and of 100 in its costmap colours.
_UNKNOWN, _MAGENTA = (0.44, 0.54, 0.53, 1.0), (1.0, 0.0, 1.0, 1.0)
_NAMED = 20  # more names than this would hide the map
_TEXT = 0.026  # the height of a letter, as a share of the picture's
_COLUMNS, _ROWS = 3, 4.6  # of the legend; its rows with the headline and the margins
_LETTER, _LINE = 0.44, 1.5  # a letter's mean width and a row's height, in letter heights


class Cast(NamedTuple):
    """The robots to single out."""

    attackers: Collection[str]
    distrusted: Collection[str]
    accused: Collection[str]


def with_legend(area: Box) -> Box:
    """The box that the map and the legend above it take up."""
    width = max(area.width, round(span(area)))
    height = area.height + round(_ROWS * _LINE * _TEXT * span(area) * 1.2)
    return Box(area.row, area.col - (width - area.width) // 2, height, width)


def notice(text: str, header: Any) -> MarkerArray:
    """A line of text where the camera looks before there is a map."""
    sketch = Sketch(Box(0, 0, 25, 25), 1.0, header)
    sketch.text("legend", text, HOME, 1.0)
    return sketch.message


class Sketch:
    """One MarkerArray, whose sizes go by the map's, so that it is legible at any scale."""

    def __init__(self, area: Box, resolution: float, header: Any) -> None:
        self._area, self._resolution, self._header = area, resolution, header
        self._letter = _TEXT * 1.2 * span(area) * resolution
        self.message = MarkerArray(markers=[Marker(header=header, action=Marker.DELETEALL)])

    def team(self, reports: Mapping[str, Report], cast: Cast) -> None:
        """One marker for each kind of thing, however many robots there are."""
        places = {
            name: (np.add(report.estimate.box.centre, 0.5) * self._resolution)[::-1]
            for name, report in reports.items()
        }
        pairs = {
            (min(name, other), max(name, other))
            for name, report in reports.items()
            for other in report.neighbours
            if other in places
        }
        few = len(places) <= _NAMED
        ends = [places[name] for pair in sorted(pairs) for name in pair]
        self._shapes("links", Marker.LINE_LIST, 0.06 if few else 0.03, _LINK, ends, layer=1)
        for space, names in (
            ("robots", places.keys() - cast.attackers),
            ("attackers", cast.attackers),
            ("distrusted", cast.distrusted),
            ("accused", cast.accused),
        ):
            size = 0.9 if few else 0.33 if space == "robots" else 0.6
            self._symbol(space, space, size, [p for name, p in places.items() if name in names])
        for name, (x, y) in places.items():
            if few:
                label = name if len(name) <= 20 else f"{name[:19]}~"
                fits = (
                    y + 2 * self._letter < (self._area.row + self._area.height) * self._resolution
                )
                beside = x, y + (1.5 if fits else -1.5) * self._letter
                plate = 0.8 * (_LETTER * len(label) + 0.8), 1.0
                self._plate("names", _PLATE, beside, plate)
                self.text("names", label, beside, 0.8)

    def legend(self, headline: str, cast: Cast, *, truth: bool) -> None:
        """What is going on, and what the colours mean."""
        entries = [("wall", "wall"), ("free", "free"), ("unknown", "unknown")]
        entries += [("robots", "robot")]
        entries += [("attackers", f"liar ({len(cast.attackers)})")] * bool(cast.attackers)
        entries += [("distrusted", f"distrusted ({len(cast.distrusted)})")] * bool(cast.distrusted)
        entries += [("accused", "accused by one")] * bool(cast.accused)
        entries += [("claim", "false claim")] * any(cast)
        entries += [("error", "wrong cell")] * truth
        box, letter = with_legend(self._area), self._letter
        left, width = box.col * self._resolution, box.width * self._resolution
        top = (box.row + box.height) * self._resolution - 0.7 * letter
        self.text("legend", headline, (left + width / 2, top), min(1.0, 70 / len(headline)))
        for index, (kind, text) in enumerate(entries):
            row, column = divmod(index, _COLUMNS)
            x = left + width / 2 + (column - _COLUMNS / 2) * 10 * letter + 2 * letter
            y = top - (row + 1.1) * _LINE * letter
            self._symbol("legend", kind, 0.8, [(x, y)])
            self.text(
                "legend", text, (x + (1.1 + _LETTER * 0.85 * len(text) / 2) * letter, y), 0.85
            )

    def _symbol(self, space: str, kind: str, size: float, places: Sequence[Any]) -> None:
        ring = {"distrusted": _ORANGE, "accused": _VIOLET}.get(kind)
        if ring or kind == "claim":
            turns = np.linspace(0, 2 * np.pi, 17 if ring else 5) + np.pi / 4
            corners = np.column_stack([np.cos(turns), np.sin(turns)]) * size * self._letter
            corners *= 0.7 if space == "legend" else 0.95
            outline = corners.repeat(2, axis=0)[1:-1]
            ends = [point for place in places for point in outline + place]
            width = (0.3 if ring else 0.15) * size
            self._shapes(space, Marker.LINE_LIST, width, ring or _RED, ends)
        elif kind == "robots":
            self._shapes(space, Marker.SPHERE_LIST, size, _BLUE, places)
        else:
            colours = {"wall": _BLACK, "free": _WHITE, "unknown": _UNKNOWN, "error": _MAGENTA}
            self._shapes(space, Marker.POINTS, size, colours.get(kind, _RED), places)

    def _shapes(
        self,
        space: str,
        kind: int,
        size: float,
        colour: Colour,
        places: Sequence[Any],
        layer: int = 2,
    ) -> None:
        if places:
            points = [self._point(place, layer) for place in places]
            self._add(space, kind, (size, size, size), colour).points = points

    def _plate(self, space: str, colour: Colour, place: Any, size: tuple[float, float]) -> None:
        self._add(space, Marker.CUBE, (*size, 0.01), colour).pose.position = self._point(place, 6)

    def text(self, space: str, text: str, place: Any, size: float) -> None:
        # RViz takes scale.x as the width of a space.
        marker = self._add(space, Marker.TEXT_VIEW_FACING, (0.4 * size, 0.0, size), _WHITE)
        marker.text, marker.pose.position = text, self._point(place, 7)

    def _point(self, place: Any, layer: int) -> Point:
        return Point(x=float(place[0]), y=float(place[1]), z=0.1 * layer * self._letter)

    def _add(self, space: str, kind: int, size: tuple[float, ...], colour: Colour) -> Any:
        x, y, z = (float(length * self._letter) for length in size)
        paint = ColorRGBA(**dict(zip("rgba", colour, strict=True)))
        marker = Marker(header=self._header, ns=space, id=len(self.message.markers), type=kind)
        marker.scale, marker.color = Vector3(x=x, y=y, z=z), paint
        self.message.markers.append(marker)
        return marker
