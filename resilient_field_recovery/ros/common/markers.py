"""Robots, their links, who is distrusted, and a legend, as RViz markers."""

import math
import unicodedata
from collections.abc import Collection, Iterable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from geometry_msgs.msg import Point, Vector3
from std_msgs.msg import ColorRGBA
from visualization_msgs.msg import Marker, MarkerArray

from ...grid.cells import Box
from .camera import HOME, span

Colour = tuple[float, float, float, float]
Places = Mapping[str, tuple[float, float]]  # x and y, by the name of a robot

_BLUE, _RED, _ORANGE = (0.1, 0.45, 0.95, 1.0), (0.98, 0.0, 0.02, 1.0), (1.0, 0.65, 0.0, 1.0)
_VIOLET, _GREEN, _LINK = (0.6, 0.4, 0.9, 1.0), (0.0, 0.62, 0.45, 1.0), (0.1, 0.45, 0.95, 0.3)
_WHITE, _BLACK, _PLATE = (1.0, 1.0, 1.0, 1.0), (0.0, 0.0, 0.0, 1.0), (0.3, 0.3, 0.3, 1.0)
_PAGE = (0.19, 0.19, 0.19, 1.0)  # the views' background
# What RViz's Map display makes of -1, and of 100 in its costmap colours.
_UNKNOWN, _MAGENTA = (0.44, 0.54, 0.53, 1.0), (1.0, 0.0, 1.0, 1.0)
_CYAN = (0.0, 0.8, 0.9, 1.0)
_RINGS = {
    "distrusted": _ORANGE,
    "accused": _VIOLET,
    "doors": _GREEN,
    "changes": _MAGENTA,
    "goals": _CYAN,
    "goal": _BLUE,
    "unreached": _RED,
}
_EXPLORED = {
    "goal": "its goal",
    "frontiers": "frontier",
    "unread": "needs a witness",
    "unreached": "not reached",
}
_NAMED = 20  # more names than this would hide the map
_TEXT = 0.026  # the height of a letter, as a share of the picture's
_COLUMNS, _COLUMN = 4, 9.5  # of the legend, and their width in letter heights
_LONGEST = 70  # letters in a line of full size
# In letter heights, from screenshots: a row's height, and how far RViz draws text above its place.
_LINE, _RAISED = 1.5, 0.17


class Cast(NamedTuple):
    """The robots to single out."""

    attackers: Collection[str]
    distrusted: Collection[str]
    accused: Collection[str]

    def entries(self) -> dict[str, str]:
        """The legend's words for the symbols in use."""
        words = "liar", "distrusted", "accused by one"
        kinds = zip(self._fields, words, self, strict=True)
        return {kind: f"{word} ({len(names)})" for kind, word, names in kinds if names}


def listed(names: Collection[str]) -> str:
    """The first few names, for a line of the legend."""
    more = f" and {len(names) - 3} more" * (len(names) > 3)
    return ", ".join(map(_short, sorted(names)[:3])) + more


def _short(name: str) -> str:
    name = name.lstrip("/") or "/"
    return name if len(name) <= 20 else f"{name[:19]}~"


def _in_ascii(name: str) -> str:
    """RViz draws no other letters, and crashes on an empty text."""
    letters = (c for c in unicodedata.normalize("NFKD", name) if not unicodedata.combining(c))
    return _short("".join(letters).encode("ascii", "replace").decode().strip() or "?")


def _width(text: str) -> float:
    """In letter heights, in RViz's font. RViz can only centre a text."""
    return sum(0.27 if c in "fijlrt().,/" else 0.72 if c in "mw%" else 0.46 for c in text)


def notice(text: str, header: Any) -> MarkerArray:
    """A line of text where the camera looks before there is a map."""
    sketch = Sketch(Box(0, 0, 25, 25), 1.0, header)
    sketch.text("legend", text, HOME, min(1.0, _LONGEST / len(text)))
    return sketch.message


class Sketch:
    """One MarkerArray, whose sizes go by the map's, so that it is legible at any scale."""

    def __init__(self, area: Box, resolution: float, header: Any) -> None:
        self._area, self._resolution, self._header = area, resolution, header
        self._letter = _TEXT * 1.2 * span(area) * resolution
        self._taken: list[tuple[float, float, float]] = []  # by names: x, y and half the width
        self.message = MarkerArray(markers=[Marker(header=header, action=Marker.DELETEALL)])

    def links(self, places: Places, pairs: Iterable[tuple[str, str]]) -> None:
        """A line between each pair of robots."""
        once = {tuple(sorted(pair)) for pair in pairs if places.keys() >= set(pair)}
        ends = [places[name] for pair in sorted(once) for name in pair]
        width = 0.06 if len(places) <= _NAMED else 0.03
        self._shapes("links", Marker.LINE_LIST, width, _LINK, ends, layer=1)

    def robots(self, places: Places, cast: Cast) -> None:
        """One marker for each kind of robot, however many there are; and names for a few."""
        few = len(places) <= _NAMED
        for space, names in {"robots": places.keys() - cast.attackers, **cast._asdict()}.items():
            size = 0.9 if few else 0.33 if space == "robots" else 0.6
            self._symbol(space, space, size, [p for name, p in places.items() if name in names])
        if few:
            self._names("names", [(_short(name), at) for name, at in places.items()], _PLATE)

    def places(self, places: Places) -> None:
        self._symbol("places", "places", 0.5, list(places.values()))
        self._names("places", [(_in_ascii(name), at) for name, at in places.items()], _GREEN)

    def headings(self, poses: Iterable[tuple[float, float, float]]) -> None:
        """A stroke from each robot, the way that it faces."""
        ends = [
            (x + length * math.cos(yaw), y + length * math.sin(yaw))
            for x, y, yaw in poses
            for length in (0, 0.9 * self._letter)
        ]
        self._shapes("robots", Marker.LINE_LIST, 0.2, _BLUE, ends)

    def changes(self, places: Sequence[tuple[float, float]]) -> None:
        self._symbol("changes", "changes", 0.6, places)

    def tentative(self, walls: Sequence[Any], goals: Sequence[tuple[float, float]]) -> None:
        """Walls that may lie here, and where a robot would find out."""
        self._symbol("tentative", "tentative", 0.15, walls)
        self._symbol("tentative", "goals", 0.8, goals)

    def exploration(self, headline: str, places: Mapping[str, Sequence[Any]]) -> None:
        """Each kind of place that an explorer has, and their legend at the foot of the map."""
        area, letter = self._area, self._letter
        kinds = {kind: words for kind, words in _EXPLORED.items() if len(places[kind])}
        middle = (area.col + area.width / 2) * self._resolution
        foot = area.row * self._resolution
        self._plate("legend", _PAGE, (middle, foot), (_COLUMNS * _COLUMN, 2 * _LINE), 1)
        self.text("legend", headline, (middle, foot + _LINE * letter / 2), 1.0)
        self._entries(kinds, middle, foot - _LINE * letter / 2)
        for kind in kinds:
            self._symbol(kind, kind, 0.7 if kind in _RINGS else 0.25, places[kind])

    def doors(self, places: Sequence[tuple[float, float]]) -> None:
        self._symbol("doors", "doors", 0.6, places)

    def _names(self, space: str, labels: Collection[tuple[str, Any]], colour: Colour) -> None:
        """Each on a plate, in the nearest row above or below its robot that is still free."""
        letter, area = self._letter, self._area
        top = (area.row + area.height) * self._resolution
        taken = self._taken
        taken += [(x, y, 0.5 * letter) for _, (x, y) in labels]
        for label, (x, y) in sorted(labels):
            half = 0.4 * (_width(label) + 0.8) * letter
            rows = [y + step * letter for step in (1.5, -1.5, 2.6, -2.6, 3.7, -3.7, -4.8, -5.9)]
            rows = [row for row in rows if row < y or row + letter / 2 < top]
            free = (
                row
                for row in rows
                if all(abs(x - u) > half + w or abs(row - v) > letter for u, v, w in taken)
            )
            row = next(free, rows[0])
            taken.append((x, row, half))
            self._plate(space, colour, (x, row), (2 * half / letter, 1.0), 6)
            self.text(space, label, (x, row), 0.8)

    def legend(
        self, headline: str, entries: Mapping[str, str], warnings: Mapping[str, Collection[str]]
    ) -> Box:
        """Above the map: what is going on, what is amiss, and what the symbols mean.

        Each warning has the robots that it is about. Returns the box of map and legend.
        """
        entries = {"wall": "wall", "free": "free", "unknown": "unknown", **entries}
        area, letter = self._area, self._letter
        lines = [headline, *(f"{why}: {listed(who)}" for why, who in warnings.items() if who)]
        rows = len(lines) + math.ceil(len(entries) / _COLUMNS)
        width = max(area.width, math.ceil(_COLUMNS * _COLUMN * letter / self._resolution))
        height = area.height + math.ceil((rows + 0.5) * _LINE * letter / self._resolution)
        middle = (area.col + area.width / 2) * self._resolution
        top = (area.row + area.height) * self._resolution + rows * _LINE * letter
        # The map's unknown border may reach under the legend.
        plate = _COLUMNS * _COLUMN, rows * _LINE + 0.2
        self._plate("legend", _PAGE, (middle, top - (rows - 1) * _LINE * letter / 2), plate, 1)
        for row, line in enumerate(lines):
            size, colour = min(1.0, _LONGEST / len(line)), _ORANGE if row else _WHITE
            self.text("legend", line, (middle, top - row * _LINE * letter), size, colour)
        self._entries(entries, middle, top - (len(lines) + 0.1) * _LINE * letter)
        return Box(area.row, area.col - (width - area.width) // 2, height, width)

    def _entries(self, entries: Mapping[str, str], middle: float, top: float) -> None:
        letter = self._letter
        for index, (kind, text) in enumerate(entries.items()):
            row, column = divmod(index, _COLUMNS)
            x = middle + ((column - _COLUMNS / 2) * _COLUMN + 1.5) * letter
            y = top - row * _LINE * letter
            self._symbol("legend", kind, 0.8, [(x, y)])
            self.text("legend", text, (x + (1 + 0.85 * _width(text) / 2) * letter, y), 0.85)

    def _symbol(self, space: str, kind: str, size: float, places: Sequence[Any]) -> None:
        ring = _RINGS.get(kind)
        if ring or kind == "claim":
            turns = np.linspace(0, 2 * np.pi, 17 if ring else 5) + np.pi / 4
            corners = np.column_stack([np.cos(turns), np.sin(turns)]) * size * self._letter
            corners *= 0.7 if space == "legend" else 0.95
            outline = corners.repeat(2, axis=0)[1:-1]
            ends = [point for place in places for point in outline + place]
            width = (0.3 if ring else 0.1) * size
            self._shapes(space, Marker.LINE_LIST, width, ring or _RED, ends)
            if not ring:
                self._shapes(space, Marker.POINTS, 0.15 * size, _RED, places)
        elif kind == "links":
            ends = [(x + step * size * self._letter, y) for x, y in places for step in (-0.6, 0.6)]
            self._shapes(space, Marker.LINE_LIST, 0.1 * size, _BLUE, ends)
        elif kind == "robots":
            self._shapes(space, Marker.SPHERE_LIST, size, _BLUE, places)
        else:
            colours = {"wall": _BLACK, "free": _WHITE, "unknown": _UNKNOWN}
            colours |= {"error": _MAGENTA, "places": _GREEN, "tentative": _CYAN}
            colours |= {"frontiers": _ORANGE, "unread": _VIOLET}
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
            layer += 2 * (space == "legend")  # RViz tilts points, which would dip into the plate
            points = [self._point(place, layer) for place in places]
            self._add(space, kind, (size, size, size), colour).points = points

    def _plate(
        self, space: str, colour: Colour, place: Any, size: tuple[float, float], layer: int
    ) -> None:
        marker = self._add(space, Marker.CUBE, (*size, 0.001), colour)
        marker.pose.position = self._point(place, layer)

    def text(self, space: str, text: str, place: Any, size: float, colour: Colour = _WHITE) -> None:
        # RViz takes scale.x as the width of a space.
        marker = self._add(space, Marker.TEXT_VIEW_FACING, (0.36 * size, 0.0, size), colour)
        lowered = place[0], place[1] - _RAISED * size * self._letter
        marker.text, marker.pose.position = text, self._point(lowered, 7)

    def _point(self, place: Any, layer: int) -> Point:
        return Point(x=float(place[0]), y=float(place[1]), z=0.1 * layer * self._letter)

    def _add(self, space: str, kind: int, size: tuple[float, ...], colour: Colour) -> Any:
        x, y, z = (float(length * self._letter) for length in size)
        paint = ColorRGBA(**dict(zip("rgba", colour, strict=True)))
        marker = Marker(header=self._header, ns=space, id=len(self.message.markers), type=kind)
        marker.scale, marker.color = Vector3(x=x, y=y, z=z), paint
        self.message.markers.append(marker)
        return marker
