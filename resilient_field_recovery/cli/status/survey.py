"""From what each robot says to one row a robot. No robot is believed about itself."""

from collections.abc import Collection, Mapping, Sequence
from contextlib import suppress
from typing import NamedTuple

from ...peers.tiles.exchange import RATE
from ...team_map.status import ASSUMED, CONFIRMED, PLACEMENTS, HeldMap, RobotStatus
from ...wire.fields import FrameError
from ...wire.inquiry import Subject, read_document
from .connection import Connection

PATIENCE = 6.0  # seconds; ROS may take 4 to find the robots

Statuses = Mapping[str, RobotStatus]


class Row(NamedTuple):
    """docs/formats.md explains each field. None is for what no robot has said."""

    name: str
    answers: bool
    heard: bool
    heard_by: list[str]
    placed: bool
    confirmed: bool
    placements: dict[str, str]  # by the team-mates on its floor that have answered
    distrusted: bool
    distrusted_by: list[str]
    disputed_by: list[str]
    late_seconds: float | None
    slam_seconds: float | None
    floor: str | None
    release: str | None


def ask_health(connection: Connection, robots: Collection[str], patience: float) -> Statuses:
    """An answer that cannot be read counts as none."""
    statuses, documents = {}, connection.inquirer.ask(robots, Subject.HEALTH, patience)
    for name in filter(documents.__contains__, robots):
        with suppress(FrameError):
            statuses[name] = read_document(documents[name], RobotStatus)[0]
    return statuses


def rows_of(robots: Sequence[str], statuses: Statuses) -> list[Row]:
    return [_row(name, statuses) for name in robots]


def _row(name: str, statuses: Statuses) -> Row:
    own, others = statuses.get(name), {n: one for n, one in statuses.items() if n != name}
    copies = [one.maps[name] for one in others.values() if name in one.maps]
    newest = max(copies, key=lambda copy: copy.version.serial, default=None)
    floor = own.floor if own else newest and newest.floor
    mates = {n: one for n, one in others.items() if one.floor == floor}
    held = {n: one.maps[name] for n, one in mates.items() if name in one.maps}
    placements = {n: _placement(held.get(n)) for n in mates}
    heard_by = [n for n, one in others.items() if name in one.hears]
    distrusted_by = [n for n, copy in held.items() if copy.distrusted]
    delays = [_lateness(copy, own) + mates[n].drawing_delay for n, copy in held.items()]
    return Row(
        name=name,
        answers=bool(own),
        heard=bool(own or heard_by),
        heard_by=heard_by,
        placed=any(one in (CONFIRMED, ASSUMED) for one in placements.values()),
        confirmed=bool(placements) and all(one == CONFIRMED for one in placements.values()),
        placements=placements,
        distrusted=bool(distrusted_by),
        distrusted_by=distrusted_by,
        disputed_by=[n for n, copy in held.items() if copy.disputed],
        late_seconds=round(max(delays), 1) if delays else None,
        slam_seconds=round(own.slam_age, 1) if own and own.slam_age >= 0 else None,
        floor=floor,
        release=own and own.release,
    )


def _placement(copy: HeldMap | None) -> str:
    return copy.placement if copy and copy.placement in PLACEMENTS else PLACEMENTS[-1]


def _lateness(copy: HeldMap, origin: RobotStatus | None) -> float:
    """The seconds since the origin signed a newer map than this copy. If that is not known, the
    copy's age, which is the most that it can be."""
    if not origin:
        return copy.version.age
    boot, sequence = copy.version.serial
    for oldest, age in origin.signed[:1]:
        if boot == oldest.boot and sequence < oldest.sequence:  # by its count, as clocks may differ
            return age + (oldest.sequence - sequence) / RATE
    return max((one.age for one in origin.signed if one.serial > copy.version.serial), default=0.0)
