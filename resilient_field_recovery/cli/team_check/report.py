"""Run every check on a team file, and say what was found."""

import json
from collections.abc import Iterator

from ...errors import InputError
from ...parameters.robot import RobotSettings
from ...parameters.team_file import TeamFile, as_launched, robot_commands
from ...parameters.team_map import TeamMapSettings
from ...wire.fields import robot_name
from ..launching.programs import RobotArguments
from .frames import check_frames
from .keys import check_keys
from .links import check_links
from .members import Finding, Member, grouped, named
from .settings import check_neighbours, check_priors, check_settings
from .topics import check_topics

_LINES = 30  # findings shown in words


def report(file: TeamFile, host: str, *, as_json: bool) -> bool:
    """Print the findings, and return whether nothing would stop the team."""
    findings = list(_findings(file, host and robot_name(host)))
    problems, notes = ([f for f in findings if f.stops == stops] for stops in (True, False))
    if as_json:
        lists = {
            kind: [{"subject": f.subject, "robots": f.robots, "message": f.message} for f in found]
            for kind, found in (("problems", problems), ("notes", notes))
        }
        print(json.dumps({"version": 1, "holds": not problems, "robots": file.names, **lists}))
        return not problems
    verdict = "would not work" if problems else "has nothing that would stop it"
    print(f"The team in {file.path} ({named(file.names)}) {verdict}.")
    for finding in (problems + notes)[:_LINES]:
        stop = "" if finding.message.endswith("?") else "."
        print(f"{'Problem' if finding.stops else 'Note'}: {finding.message}{stop}")
    if findings[_LINES:]:
        print(f"There are {len(findings) - _LINES} more, which --json lists.")
    return not problems


def _findings(file: TeamFile, host: str) -> Iterator[Finding]:
    if host:
        file.values(RobotSettings, host)  # refuses a name that is not in the team
    team, refusals = {}, []
    for name in file.names + file.watchers:
        try:
            team[name] = _member(file, name)
        except InputError as error:
            refusals.append((str(error), name))
    for why, refused in grouped(refusals).items():
        yield Finding("settings", refused, f"{named(refused)} would not start: {why}")
    yield from check_keys(team, file.values(RobotSettings, None).get("key", ""), host)
    robots = {name: member for name, member in team.items() if name not in file.watchers}
    yield from check_links(team)
    yield from check_settings(robots)
    yield from check_priors(team, host)
    yield from check_frames(robots)
    yield from check_neighbours(robots, file.names)
    yield from check_topics(robots)


def _member(file: TeamFile, name: str) -> Member:
    values = as_launched(file.values(RobotArguments, name), name)
    member = Member(RobotArguments(**values), robot_commands(values, name))
    if "team_map" in member.commands:
        TeamMapSettings(**file.values(TeamMapSettings, name))  # for its checks
    return member
