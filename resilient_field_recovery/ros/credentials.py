"""A robot's key, its boot number, and a roster that may change while it runs."""

import os
from pathlib import Path

from ..errors import InputError
from ..estimators.agent import Agent, cell_limit
from ..grid.pose import exact_resolution
from ..wire.fields import robot_name
from ..wire.frame import Checker, Signer
from ..wire.freshness import next_boot
from ..wire.keys import Roster, load_key, public_bytes
from .parameters import RobotSettings


class RosterFile:
    """The keys in force, read again when the file changes."""

    def __init__(self, file: str) -> None:
        self._path = Path(os.path.expanduser(file))
        self._stamp = self._changed()
        self.keys = Roster.load(self._path).accepted()

    def _changed(self) -> tuple[int, ...]:
        try:
            status = self._path.stat()
        except OSError:
            return ()
        return status.st_mtime_ns, status.st_size, status.st_ino

    def refresh(self) -> bool:
        """Whether there are new keys. If the file is now bad, the old ones stay."""
        stamp, self._stamp = self._stamp, self._changed()
        if stamp != self._stamp:
            self.keys = Roster.load(self._path).accepted()
        return stamp != self._stamp


def make_agent(name: str, settings: RobotSettings, roster: RosterFile | None) -> Agent:
    """A physical robot's agent."""
    key = load_key(Path(os.path.expanduser(settings.key))) if settings.key else None
    if roster and key and roster.keys.get(name) != public_bytes(key):
        raise InputError(
            f"{settings.key} is not the key in force for '{name}' (this node's namespace) in "
            f"{settings.roster}; check the namespace, or run 'field-recovery keygen {name}'"
        )
    home = Path(os.path.expanduser(os.environ.get("ROS_HOME") or "~/.ros"))
    boot = next_boot(home / "resilient_field_recovery" / f"{name.replace('/', '.')}.boot")
    resolution = exact_resolution(settings.resolution)
    checker = Checker(
        resolution,
        cell_limit(max(settings.side, settings.patch_side)),
        roster.keys if roster else None,
    )
    signer = Signer(robot_name(name), resolution, boot, key)
    return Agent(settings, signer, checker, settings.side, settings.patch_side)
