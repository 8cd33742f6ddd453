"""Files that may be copied over while a node runs: the roster, and the team file."""

from pathlib import Path
from typing import Any

from ...errors import InputError
from ...files import user_path
from ...parameters.robot import links_of
from ...parameters.team_file import TeamFile
from ...wire.keys import Roster


class Reloaded:
    """A file that is read again when it changes. If it is then bad, what it last held stays."""

    def __init__(self, path: Path, kind: str) -> None:
        self.path, self._kind = path, kind
        self._stamp = self._stamp_now()

    def _load(self) -> None:
        raise NotImplementedError

    def _stamp_now(self) -> tuple[int, ...]:
        try:
            status = self.path.stat()
        except OSError:
            return ()
        return status.st_mtime_ns, status.st_size, status.st_ino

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
                node.get_logger().info(f"the {self._kind} has changed")
        except InputError as error:
            node.warn(self._kind, f"keeping the old {self._kind}: {error}")
            return False
        return changed


class RosterFile(Reloaded):
    """The keys in force."""

    def __init__(self, file: str) -> None:
        super().__init__(user_path(file), "roster")
        self._load()

    def _load(self) -> None:
        roster = Roster.load(self.path)
        if self._stamp != self._stamp_now():
            raise InputError(f"{self.path} is still being written")
        self.keys, self.retired = roster.accepted(), roster.for_maps_only()


class TeamMembers(Reloaded):
    """A robot's neighbours by its team file, for a node with these settings.

    Names are only ever added, so a file that is half copied takes nobody away. It is the roster
    that puts a robot out of the team.
    """

    def __init__(self, path: Path, settings: Any, robot: str) -> None:
        super().__init__(path, "team file")
        self._settings, self._robot = type(settings), robot
        self.names = links_of(settings.neighbours)

    def _load(self) -> None:
        values = TeamFile(str(self.path)).values(self._settings, self._robot)
        self.names = links_of(tuple(dict.fromkeys([*self.names, *values.get("neighbours", ())])))
