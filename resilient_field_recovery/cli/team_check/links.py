"""Robots whose links would not meet."""

from collections.abc import Iterator

from .members import Finding, Team, grouped, named
from .settings import differences


def check_links(team: Team) -> Iterator[Finding]:
    for setting in ("link", "team_name"):
        yield from differences(team, setting, ", so they would not hear each other", stops=True)
    for text, robots in grouped((m.settings.unused, name) for name, m in team.items()).items():
        if text:
            yield Finding("link", robots, f"{named(robots)} would be {text}", stops=False)
    team = {name: member for name, member in team.items() if member.settings.link == "zenoh"}
    if reporting := [n for n, m in team.items() if m.settings.report and "robot" in m.commands]:
        text = f"the reports of {named(reporting)} do not cross Zenoh, so a monitor needs their ROS"
        yield Finding("link", reporting, text, stops=False)
    if len(team) > 1:
        yield from _endpoints(team)


def _endpoints(team: Team) -> Iterator[Finding]:
    """Which address is whose cannot be known from the file, so only ports are matched."""
    ends = {name: member.settings.endpoints() for name, member in team.items()}
    scouting = [name for name, (listen, connect) in ends.items() if not (listen or connect)]
    if len(scouting) == len(team):
        return
    if scouting:
        rest = [name for name in team if name not in scouting]
        text = (
            f"{named(scouting)} would look for the others by multicast, which listen or connect "
            f"turns off on {named(rest)}; give every robot one of them"
        )
        yield Finding("link", scouting, text)
    elif not any(connect for _, connect in ends.values()):
        text = "every robot listens and none connects; set connect to the robots' addresses"
        yield Finding("link", list(team), text)
    served = {(end.protocol, end.port) for listen, _ in ends.values() for end in listen}
    asked = [(end, name) for name, (_, connect) in ends.items() for end in connect]
    unserved = [(end, name) for end, name in asked if (end.protocol, end.port) not in served]
    for end, robots in grouped(unserved).items():
        remedy = end._replace(host="0.0.0.0", options="")
        text = f"no robot listens on the port of {end}; set listen: [{remedy}]"
        yield Finding("link", robots, text, stops=len(unserved) == len(asked))
