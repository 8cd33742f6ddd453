"""Settings that differ where they must not, and robots that would not hear each other."""

from collections.abc import Iterator

import numpy as np
from scipy.sparse import coo_matrix
from scipy.sparse.csgraph import connected_components

from ...errors import InputError, suggest
from ...estimators.tuning import Tuning
from ...files import user_path
from ...settings import declared
from ...team_map.prior import read_prior
from ...wire.fields import robot_name
from .members import Finding, Team, grouped, named

# What follows if a setting differs between the robots that run a command.
_SHARED = {
    ("robot", "resolution"): "they would refuse each other's frames",
    ("robot", "estimator"): "they would refuse each other's frames",
    ("robot", "frame_id"): "their maps would be mixed as if these were one frame",
    ("team_map", "anchor"): "they would each take another frame for the team's",
}


def check_settings(team: Team) -> Iterator[Finding]:
    for (command, setting), outcome in _SHARED.items():
        yield from differences(_running(team, command), setting, f", so {outcome}", stops=True)
    recovering = _running(team, "robot")
    for setting in declared(Tuning):
        if ("robot", setting) not in _SHARED:
            yield from differences(recovering, setting, "", stops=False)
    yield from _patch_sizes(recovering)
    yield from _silences(recovering)
    yield from _anchors(team)
    for command in ("robot", "team_map"):
        running = _running(team, command)
        if running and (rest := [name for name in team if name not in running]):
            text = f"the {command} node runs on {named(running)}, but not on {named(rest)}"
            yield Finding("settings", rest, text, stops=len(running) == 1 and command == "team_map")


def check_priors(team: Team, host: str) -> Iterator[Finding]:
    """A file that is not on this computer may be on the robot, unless this is that `host`."""
    files = ((m.settings.prior_map, name) for name, m in team.items() if host in ("", name))
    for file, robots in grouped(pair for pair in files if pair[0]).items():
        try:
            read_prior(user_path(file))
        except InputError as error:
            yield Finding("settings", robots, str(error), bool(host) or user_path(file).exists())


def check_neighbours(team: Team, names: tuple[str, ...]) -> Iterator[Finding]:
    """`names` has the robots whose settings are at fault too, which `team` lacks."""
    index = {name: number for number, name in enumerate(names)}
    links = [(name, other) for name, member in team.items() for other in member.settings.links]
    for other, robots in grouped((b, a) for a, b in links if b not in index).items():
        text = f"{other}, a neighbour of {named(robots)}, is not in the team; "
        yield Finding("neighbours", robots, text + suggest(other, names))
    if len(team) < len(names) or any(member.settings.radio_range for member in team.values()):
        return
    ends = np.array([(index[a], index[b]) for a, b in links if b in index], int).reshape(-1, 2)
    graph = coo_matrix((np.ones(len(ends)), ends.T), (len(names),) * 2)
    count, parts = connected_components(graph, connection="strong")
    if count > 1:
        first, *others = sorted(grouped(zip(parts, names, strict=True)).values(), key=len)[::-1]
        rest = [name for part in others for name in part]
        text = (
            f"neighbours gives no way there and back between {named(first)} and {named(rest)}; "
            "a robot hears only those that it lists"
        )
        yield Finding("neighbours", rest, text)


def _running(team: Team, command: str) -> Team:
    return {name: member for name, member in team.items() if command in member.commands}


def differences(team: Team, setting: str, outcome: str, *, stops: bool) -> Iterator[Finding]:
    groups = grouped((getattr(member.settings, setting), name) for name, member in team.items())
    if len(groups) > 1:
        shown = list(groups.items())[:5]
        sides = " but ".join(
            f"{'unset' if value == '' else value} on {named(robots)}" for value, robots in shown
        )
        remedy = "; set it once, at the top of the file" if stops else ""
        yield Finding("settings", list(team), f"{setting} is {sides}{outcome}{remedy}", stops)


def _patch_sizes(team: Team) -> Iterator[Finding]:
    """`relay` distrusts a robot whose patch is larger than the listener allows."""
    relays = {name: m.settings for name, m in team.items() if m.settings.estimator == "relay"}
    sides = {name: min(s.side, s.patch_side) * s.resolution for name, s in relays.items()}
    if not sides or len({s.resolution for s in relays.values()}) > 1:
        return
    widest = max(sides, key=sides.__getitem__)
    if strict := [
        name for name, s in relays.items() if s.patch_side * s.resolution < sides[widest]
    ]:
        text = (
            f"the window of {widest} is larger than max_patch on {named(strict)}, so it would be "
            f"distrusted; set max_patch: {sides[widest]:g} at the top of the file"
        )
        yield Finding("settings", [widest, *strict], text)


def _silences(team: Team) -> Iterator[Finding]:
    """A robot whose rounds are slower than a neighbour's time-out seems to keep vanishing."""
    slowest = min(team, key=lambda name: team[name].settings.rate, default="")
    period = 1 / team[slowest].settings.rate if slowest else 0
    if hasty := [n for n, m in team.items() if m.settings.patience / m.settings.rate < period]:
        text = (
            f"at its rate {slowest} sends every {period:g} s, which is longer than timeout on "
            f"{named(hasty)}; raise the rate or the timeout"
        )
        yield Finding("settings", [slowest, *hasty], text)


def _anchors(team: Team) -> Iterator[Finding]:
    mapping = _running(team, "team_map")
    for anchor, robots in grouped((m.settings.anchor, name) for name, m in team.items()).items():
        those = [team[name].settings for name in robots]
        no_robot = all(one.anchors_on_prior or one.anchors_on_building for one in those)
        if anchor and not no_robot and robot_name(anchor) not in mapping:
            text = f"anchor is {anchor}, which is not a robot of this team that runs team_map"
            yield Finding("settings", robots, text)
