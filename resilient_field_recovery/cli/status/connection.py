"""Finding the team's folder, and reaching its robots from this computer."""

import os
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing, contextmanager
from typing import NamedTuple

from ...errors import InputError
from ...files import user_path
from ...parameters.team_file import TEAM_FILE, TeamFile
from ...parameters.team_map import TeamMapSettings
from ...peers.inquiry import Inquirer
from ...peers.links.endpoints import Endpoint
from ...peers.links.link import Broadcast, Channel
from ...peers.links.zenoh_link import ZenohLink
from ...peers.roster_relay import ROSTERS
from ...peers.station import Station
from ...wire.frame import Checker, Signer
from ...wire.inquiry import MAX_MESSAGE
from ...wire.keys import load_key
from ...wire.roster import Roster
from ...wire.tiles.snapshot import HEADER_RESOLUTION

_FOLDERS = ".", "team", "~/team"
TEAM_HELP = f"the team's folder or file (default: the first of {', '.join(_FOLDERS)} that has one)"
_MOMENT = 0.05  # seconds
_OFFER_EVERY = 1.0  # seconds


def find_team(given: str) -> TeamFile:
    for folder in [given] if given else _FOLDERS:
        if given or os.path.exists(user_path(folder) / TEAM_FILE):
            return TeamFile(folder)
    raise InputError(
        f"there is no {TEAM_FILE} in {', '.join(_FOLDERS)}; name the team's folder, or make one "
        "with 'field-recovery init'"
    )


class Connection(NamedTuple):
    inquirer: Inquirer
    roster: Roster | None
    roster_file: str
    why_silent: Callable[[], str]

    def is_current(self) -> bool:
        return not self.roster or self.roster == Roster.load(user_path(self.roster_file))


@contextmanager
def connect(team: TeamFile) -> Iterator[Connection]:
    """With the key of any member that is here. Like a robot, it offers the team its roster."""
    here = team.with_key_here()
    if not team.names:
        raise InputError(f"{team.path} has no robot left; run 'field-recovery add NAME'")
    name = (here or team.everyone)[0]
    settings = TeamMapSettings(**team.values(TeamMapSettings, name))
    roster = Roster.load(user_path(settings.roster)) if settings.roster else None
    key = load_key(user_path(settings.key)) if here else None
    if roster and not (key and roster.accepts(name, key)):
        raise InputError(
            f"this computer has no key that is in force in {settings.roster}; run this where "
            "'field-recovery init' was run, or on a robot"
        )
    signer = Signer(name, HEADER_RESOLUTION, 0, key)
    checker = Checker(HEADER_RESOLUTION, 0, roster.accepted() if roster else None)
    with ExitStack() as stack:
        opened = _zenoh if settings.link == "zenoh" else _ros
        link, deliver, why_silent = opened(stack, team, settings, Station(signer, checker, 0))
        due = 0.0

        def wait() -> None:
            nonlocal due
            if roster and roster.seal and time.monotonic() >= due:
                link.tell_all(ROSTERS, roster.packed())
                due = time.monotonic() + _OFFER_EVERY
            deliver()

        yield Connection(Inquirer(link, signer, checker, wait), roster, settings.roster, why_silent)


_Opened = tuple[Broadcast, Callable[[], None], Callable[[], str]]


def _zenoh(stack: ExitStack, team: TeamFile, settings: TeamMapSettings, own: Station) -> _Opened:
    """It takes no fixed port, since a node on this computer may have it, but connects to that."""
    local = [_on_loopback(one) for one in settings.endpoints()[0]]
    members = (TeamMapSettings(**team.values(TeamMapSettings, name)) for name in team.everyone)
    others = [endpoint for member in members for endpoint in member.endpoints()[1]]
    channel = Channel("", lambda *_: None, 0, MAX_MESSAGE)
    link = ZenohLink(own, channel, settings.team_name, (), list(dict.fromkeys(local + others)))
    stack.enter_context(closing(link))

    def deliver() -> None:
        time.sleep(_MOMENT)
        link.poll(())

    return link, deliver, link.why_silent


def _on_loopback(endpoint: Endpoint) -> Endpoint:
    return endpoint._replace(host="127.0.0.1") if endpoint.host in ("0.0.0.0", "[::]") else endpoint


def _ros(stack: ExitStack, team: TeamFile, settings: TeamMapSettings, own: Station) -> _Opened:
    from ..nodes import prepare_ros

    try:
        prepare_ros()
    except InputError:
        raise InputError(
            f"the robots in {team.path} talk over ROS, which this computer lacks; source ROS 2, "
            "or set link: zenoh on every robot"
        ) from None
    from ...ros.common.links import RosBroadcast
    from ...ros.common.network import why_undiscovered
    from ...ros.common.node import Options, PackageNode
    from ...ros.common.runtime import Process

    process = stack.enter_context(Process())
    node = process.add(PackageNode(f"field_recovery_status_{os.getpid()}", Options(lean=True)))
    process.executor.add_node(node)
    stack.enter_context(process.interruptible())
    return RosBroadcast(node), lambda: process.executor.spin_once(_MOMENT), why_undiscovered
