"""Files that may be copied over while a node runs: the roster, and the team file."""

import os
from pathlib import Path
from typing import Any

from ...errors import InputError
from ...files import user_path
from ...parameters.robot import links_of
from ...parameters.team_file import TeamFile
from ...peers.roster_relay import RosterRelay
from ...wire.roster import Roster


class Reloaded:
    """A file that is read again when it changes, or one of the `others` that it names does. If it
    is then bad, what it last held stays."""

    def __init__(self, path: Path, kind: str, *others: Path) -> None:
        self.path, self._kind, self._files = path, kind, (path, *others)
        self.problem = ""  # for as long as the file is bad
        self._stamp = self._stamp_now()

    def _load(self) -> None:
        raise NotImplementedError

    def _stamp_now(self) -> list[tuple[int, ...]]:
        try:
            return [(one.st_mtime_ns, one.st_size, one.st_ino) for one in map(os.stat, self._files)]
        except OSError:
            return []

    def refresh(self) -> bool:
        """Whether it has been read again."""
        stamp, self._stamp = self._stamp, self._stamp_now()
        if stamp != self._stamp:
            self._load()
        return stamp != self._stamp

    def poll(self, node: Any) -> bool:
        """The same, but the outcome goes to the node's log."""
        try:
            if changed := self.refresh():
                self.problem = ""
                node.get_logger().info(f"the {self._kind} has changed")
        except InputError as error:
            self.problem = f"keeping the old {self._kind}: {error}"
            node.warn(self._kind, self.problem)
            return False
        return changed


class RosterFile(Reloaded):
    """The roster, and its `keys` that are in force."""

    def __init__(self, file: str) -> None:
        super().__init__(user_path(file), "roster")
        self._load()

    def _load(self) -> None:
        roster = Roster.load(self.path)
        if self._stamp != self._stamp_now():
            raise InputError(f"{self.path} is still being written")
        self.roster, self.keys = roster, roster.accepted()

    def take_from(self, relay: RosterRelay, node: Any) -> None:
        """Offer the roster to the team, and replace the file if the team has a later one."""
        try:
            if newer := relay.step(self.roster):
                newer.save(self.path)
        except InputError as error:
            self.problem = f"keeping the old roster, though the team has a later one: {error}"
            node.warn("roster", self.problem)


class TeamMembers(Reloaded):
    """A robot's neighbours by its team file, for a node with these settings.

    Names are only ever added, so a file that is half copied takes nobody away. It is the roster
    that puts a robot out of the team.
    """

    def __init__(self, team: TeamFile, settings: Any, robot: str) -> None:
        super().__init__(team.path, "team file", *filter(None, [team.listed_in]))
        self._settings, self._robot = type(settings), robot
        self.names = links_of(settings.neighbours)

    def _load(self) -> None:
        team = TeamFile(str(self.path))
        if self._robot not in team.gone:
            listed = team.values(self._settings, self._robot).get("neighbours", ())
            names = links_of(tuple(dict.fromkeys([*self.names, *listed])))
            self.names = [name for name in names if name not in team.gone]
