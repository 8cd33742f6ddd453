"""What is wrong with the team, and for each fault the next thing to do."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from ...team_map.status import CONFIRMED, DiagnosticLine
from .connection import Connection
from .survey import Row, Statuses

_LATE = 30.0  # seconds; a large new map may take half of that to arrive
_REASONS = 5  # that are shown for one fault
_LAUNCH = "'ros2 launch resilient_field_recovery robot.launch.py'"
_DRIVE = "Drive the robots through some of the same rooms"
_LOOK = "Look at the map with 'field-recovery status --picture map.png'"
_REVOKE = "If it keeps lying, run 'field-recovery retire --revoke NAME'"
_COPY = "Copy keys/roster.yaml to that robot from the computer that ran 'field-recovery init'"
_SLAM = "Check that the lidar turns and SLAM runs, and that patch_topic names SLAM's map"

# By a line's name, and then by words in its message. The first that fits is taken.
_NEXT: dict[str, dict[str, str]] = {
    "team_map": {
        "waiting for a patch": _SLAM,
        "roster": _COPY,
        "no longer hears it": "Switch it off, or copy its new folder to it and restart it",
        "same name": "Switch one of the two off, and give it a name with 'field-recovery add'",
        "distrusted": "Check its lidar, and restart its SLAM",
        "seems broken": "Restart its SLAM",
        "not sent": "Give that robot a coarser resolution in the team file",
        "": "Read that robot's log, which has the cause",
    },
    "slam": {"": "Read that robot's log to see why SLAM ended, and start it again"},
    "neighbours": {"": "Move the robots closer to the Wi-Fi, and check their firewalls"},
    "frames": {"": f"Check that no two robots share a name or a key. {_COPY}"},
    "placement": {
        "another floor": f"If they are on different floors, set floor on each. {_LOOK}",
        "": f"{_DRIVE}. If they are on different floors, set floor on each",
    },
    "others": {"": f"Check that robot's lidar, and restart its SLAM. {_REVOKE}"},
    "disputes": {"": f"Send a third robot to that place. {_LOOK}"},
    "doors": {"": "Open the door and drive a robot through it, or set doors: open"},
    "changes": {"": "Send a second robot to that place, so that the whole team takes the change"},
    "delay": {"": "Give that robot less to do, or a coarser resolution in the team file"},
    "atlas": {
        "revoked": "If that was meant, move that robot's files out of the store, and restart",
        "floor has changed": "Restart that robot's SLAM",
        "": "Drive that robot through rooms that the team knows, or send it i_am_at",
    },
    "places": {"": "Correct the command and send it again"},
    "prior_map": {"": "Drive that robot through rooms that are on the saved map"},
    "store": {"": "Check that robot's disk for free space and damage"},
    "anchor": {"": f"Check that tf2 is installed. {_DRIVE}"},
}


class Fault(NamedTuple):
    robots: list[str]  # that it is about, or that report it
    text: str
    reasons: list[str]
    next: str


def faults_of(rows: Sequence[Row], statuses: Statuses, connection: Connection) -> list[Fault]:
    faults = [*_silences(rows, connection), *_rosters(statuses, connection)]
    faults += _reported(statuses, {row.name for row in rows if not row.heard})
    for row in rows:
        if row.answers and (row.late_seconds or 0) > _LATE:
            text = f"{row.name}'s map reaches its team-mates {row.late_seconds:.0f} s late"
            faults.append(Fault([row.name], text, [], "Check the Wi-Fi, or raise bandwidth"))
    unready = [
        row.name
        for row in rows
        if row.name in statuses
        and (statuses[row.name].starting or {*row.placements.values()} - {CONFIRMED})
    ]
    if unready and not faults:  # the robots warn a moment later, if it lasts
        text = f"{', '.join(unready)}: just started, or not yet confirmed by every team-mate"
        faults.append(Fault(unready, text, [], f"Ask again in a few seconds. {_DRIVE}"))
    return faults


def _silences(rows: Sequence[Row], connection: Connection) -> Iterator[Fault]:
    if silent := [row.name for row in rows if not row.heard]:
        reasons = [connection.why_silent()] * (len(silent) == len(rows))
        remedy = f"Switch it on, check that it is on this network, and run {_LAUNCH} there"
        yield Fault(silent, f"{', '.join(silent)}: not heard", reasons, remedy)
    if mute := [row.name for row in rows if row.heard and not row.answers]:
        text = f"{', '.join(mute)}: heard by team-mates, but no answer to this computer"
        remedy = "Ask again, since it may have just stopped. If it stays so, upgrade it"
        yield Fault(mute, text, [], remedy)


def _rosters(statuses: Statuses, connection: Connection) -> Iterator[Fault]:
    roster = connection.roster
    if other := [name for name, one in statuses.items() if roster and one.roster != roster.digest]:
        text = f"{', '.join(other)}: not the same roster as on this computer"
        yield Fault(other, text, [], f"Ask again in a few seconds. If it stays so: {_COPY}")


def _reported(statuses: Statuses, silent: set[str]) -> Iterator[Fault]:
    """Robots that say the same are named together. That a silent robot is missed is no news."""
    said: dict[tuple[str, str], tuple[DiagnosticLine, list[str]]] = {}
    for name, status in statuses.items():
        for line in status.lines:
            known = line.name == "neighbours" and silent.issuperset(line.values)
            if line.level and not known:
                said.setdefault((line.name, line.message), (line, []))[1].append(name)
    for line, robots in said.values():
        text = f"{', '.join(robots)} {'say' if robots[1:] else 'says'}: {line.message}"
        values = {} if line.name == "team_map" else line.values  # its values are counters
        reasons = [f"{key}: {value}" for key, value in values.items()][:_REASONS]
        remedies = _NEXT.get(line.name) or {"": "Upgrade this computer, which does not know that"}
        remedy = next(remedy for words, remedy in remedies.items() if words in line.message)
        yield Fault(robots, text, reasons, remedy)
