"""Named places. Each is a pose in the run in which it was named, so it moves with those walls."""

import re
import unicodedata
from collections.abc import Collection
from typing import NamedTuple

from ..errors import InputError, brief, suggest
from ..grid.pose import Pose
from ..merging.merged import Merged
from ..wire.tiles.record import MAX_LABEL, MAX_PLACES, Naming, is_label
from .holdings import HeldRun, Holdings
from .upkeep import Edit

_SHOWN = 500  # places of a team, which only robots with no roster can exceed


class NamedPlace(NamedTuple):
    run: HeldRun
    naming: Naming

    @property
    def in_its_group(self) -> Pose:
        assert self.naming.pose
        return self.run.record.warp.carry(self.naming.pose)

    def pose_in(self, merged: Merged) -> Pose | None:
        """None while its run is not placed."""
        if warp := merged.runs.get(self.run.group):
            return warp.carry(self.in_its_group)
        return None


def checked_name(text: str) -> str:
    name = unicodedata.normalize("NFC", text.strip()) if len(text) <= 8 * MAX_LABEL else ""
    if not (name and is_label(name)):
        raise InputError(
            f"{brief(text[:100])} is no name: use one line of text, of 1 to {MAX_LABEL} bytes"
        )
    return name


def topic_of(name: str) -> str:
    """The last part of a place's topic. Names with the same one are the same name."""
    spaced = re.sub(r"[ -]", "_", name)
    word = re.sub(r"[^A-Za-z0-9_]+", lambda found: f"_{found[0].encode().hex()}", spaced)
    return f"_{word}" if word[0].isdigit() else word


def last_words(
    holdings: Holdings, floor: str, distrusted: Collection[str] = ()
) -> dict[str, NamedPlace]:
    """For each name on a floor, the last that was said of it, which may be to forget it."""
    said: dict[str, list[NamedPlace]] = {}
    for run in holdings.runs.values():
        if run.geometry.floor == floor and run.key.robot not in distrusted:
            words = [NamedPlace(run, one) for one in run.record.namings]
            said.setdefault(run.key.robot, []).extend(words)
    words = [word for its_own in said.values() for word in its_own[:MAX_PLACES]]
    words.sort(key=lambda word: (word.naming.stamp, word.run.key))
    return {topic_of(word.naming.name): word for word in words}


def places_of(
    holdings: Holdings, floor: str, distrusted: Collection[str] = ()
) -> dict[str, NamedPlace]:
    """By their topics."""
    words = last_words(holdings, floor, distrusted).items()
    return dict(sorted((topic, word) for topic, word in words if word.naming.pose)[:_SHOWN])


def poses_of(holdings: Holdings, merged: Merged) -> dict[str, Pose]:
    """Where the places are in a merged map, by their names, if their runs are placed."""
    places = places_of(holdings, holdings.floor, distrusted_in(merged, holdings)).values()
    return {place.naming.name: pose for place in places if (pose := place.pose_in(merged))}


def distrusted_in(merged: Merged | None, holdings: Holdings) -> set[str]:
    return set(merged.distrusted if merged else ()) - {holdings.own.robot}


def find(holdings: Holdings, name: str, distrusted: Collection[str]) -> NamedPlace:
    """Raises InputError with the answer for a person."""
    places, topic = places_of(holdings, holdings.floor, distrusted), topic_of(name)
    if topic in places:
        return places[topic]
    for floor in sorted({run.geometry.floor for run in holdings.runs.values()}):
        if place := places_of(holdings, floor).get(topic):
            if floor != holdings.floor:
                raise InputError(
                    f"{name!r} is on floor {floor!r}, and this robot on {holdings.floor!r}"
                )
            raise InputError(f"{name!r} was named by {place.run.key.robot}, which is distrusted")
    names = [place.naming.name for place in places.values()]
    hint = suggest(name, names) if names else "none has been named"
    raise InputError(f"{name!r} is an unknown place; {hint}")


def naming(holdings: Holdings, run: HeldRun, name: str, pose: Pose | None, now: int) -> list[Edit]:
    """The edits by which this robot gives a name in its current `run`, or takes it away.

    What a team-mate has overruled is kept while there is room, in case that robot is revoked.
    """
    topic, words = topic_of(name), last_words(holdings, holdings.floor)
    stamp = min(max(now, words[topic].naming.stamp + 1 if topic in words else 0), 2**64 - 1)
    runs = [run, *(one for one in holdings.of(run.key.robot) if one.key != run.key)]
    said = [NamedPlace(one, n) for one in runs for n in one.record.namings]
    here = [word for word in said if word.run.geometry.floor == holdings.floor]
    spent = [word for word in here if topic_of(word.naming.name) == topic]
    if len(said) - len(spent) >= MAX_PLACES:
        spent += [word for word in here if _is_spent(holdings, word, words)][:1]
    if len(said) - len(spent) >= MAX_PLACES:
        raise InputError(
            f"this robot has named {MAX_PLACES} places, which is the most; forget one first"
        )
    edits = []
    for one in runs:
        kept = [n for n in one.record.namings if NamedPlace(one, n) not in spent]
        kept += [Naming(name, stamp, pose)] * (one is run)
        if tuple(kept) != one.record.namings:
            edits.append(Edit(one, one.record._replace(namings=tuple(kept))))
    return edits


def _is_spent(holdings: Holdings, word: NamedPlace, last: dict[str, NamedPlace]) -> bool:
    """Whether it has been overruled, or forgets a name that no team-mate has given."""
    topic, robot = topic_of(word.naming.name), word.run.key.robot
    if last[topic] != word:
        return True
    return not word.naming.pose and topic not in places_of(holdings, holdings.floor, [robot])
