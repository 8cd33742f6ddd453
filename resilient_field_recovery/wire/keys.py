"""Ed25519 private keys, one a robot, and the team's roster of public keys."""

import base64
import logging
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path

from cryptography.exceptions import UnsupportedAlgorithm
from cryptography.hazmat.primitives import serialization
from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PrivateKey

from .. import limits, yaml_text
from ..errors import InputError, brief, suggest
from ..files import atomic, encoding_of, prepare_folder, read_bytes, read_versioned, write_text
from .fields import robot_name

_log = logging.getLogger(__name__)

ROSTER_FILE = "roster.yaml"
_KEYS = "robots", "revoked", "retired"
# Most of a roster is a roster too. These are comments, so that earlier releases read the file.
_FIRST_LINE, _LAST_LINE = "# This roster is whole only if it has the line '# end'.", "# end"


def public_bytes(key: Ed25519PrivateKey) -> bytes:
    """The 32 bytes by which a roster knows a key."""
    return key.public_key().public_bytes(serialization.Encoding.Raw, serialization.PublicFormat.Raw)


@dataclass
class Roster:
    """Each robot's public key, the keys that must never be accepted again, and the keys of the
    robots that have left the team but whose maps are kept."""

    robots: dict[str, bytes]
    revoked: list[bytes]
    retired: list[bytes] = field(default_factory=list)

    @classmethod
    def load(cls, path: Path) -> "Roster":
        document = read_versioned(path)
        data = read_bytes(path, limits.YAML_BYTES)
        lines = [line.strip() for line in data.decode(encoding_of(data), "replace").splitlines()]
        if _FIRST_LINE in lines and _LAST_LINE not in lines:
            raise InputError(f"{path}: the file is cut short; copy it again")
        for key in document.keys() - set(_KEYS):
            raise InputError(f"{path}: unknown key {brief(key)}; {suggest(key, _KEYS)}")
        robots, *lists = (document.get(key) or [] for key in _KEYS)
        if not isinstance(document.get("robots"), dict) or any(
            type(one) is not list for one in lists
        ):
            raise InputError(f"{path}: not a roster; make one with 'field-recovery keygen'")
        roster = cls(
            {robot_name(name): _decode(text, path) for name, text in dict(robots).items()},
            *([_decode(text, path) for text in one] for one in lists),
        )
        if len(set(roster.robots.values())) < len(roster.robots):
            raise InputError(f"{path}: two robots share a key, which would give it two votes")
        return roster

    def save(self, path: Path) -> None:
        document = {
            "version": 1,
            "robots": {name: base64.b64encode(key).decode() for name, key in self.robots.items()},
            "revoked": [base64.b64encode(key).decode() for key in self.revoked],
        }
        if self.retired:  # which an earlier release would refuse
            document["retired"] = [base64.b64encode(key).decode() for key in self.retired]
        write_text(path, f"{_FIRST_LINE}\n{yaml_text.dump(document, inline=False)}{_LAST_LINE}\n")

    def accepted(self) -> dict[str, bytes]:
        """The keys in force."""
        ended = {*self.revoked, *self.retired}
        return {name: key for name, key in self.robots.items() if key not in ended}

    def for_maps_only(self) -> dict[str, bytes]:
        """The keys of the retired robots."""
        kept = set(self.retired).difference(self.revoked)
        return {name: key for name, key in self.robots.items() if key in kept}


def _decode(text: object, path: Path) -> bytes:
    try:
        key = base64.b64decode(text.strip(), validate=True) if isinstance(text, str) else b""
    except ValueError:
        key = b""
    if len(key) != 32:
        raise InputError(f"{path}: {brief(text)} is not an Ed25519 public key in base64")
    return key


def key_file(folder: Path, name: str) -> Path:
    """Where a robot's private key lies in a folder of keys."""
    return folder / f"{name.replace('/', '.')}.key"


def load_key(path: Path) -> Ed25519PrivateKey:
    """Read a private key."""
    data = read_bytes(path, 2**16)
    try:
        key = serialization.load_pem_private_key(data.decode(encoding_of(data)).encode(), None)
    except (ValueError, TypeError, UnsupportedAlgorithm):
        key = None
    if not isinstance(key, Ed25519PrivateKey):
        raise InputError(f"{path}: not an Ed25519 private key; 'field-recovery keygen' makes them")
    if path.stat().st_mode & 0o077:
        _log.warning("%s can be read by other users; run chmod 600 on it", path)
    return key


def enrol(folder: Path, names: Sequence[str]) -> list[str]:
    """Give each robot a key and a roster entry, keeping those it has. A retired robot is in the
    team again. Returns who got a new key."""
    names = list(dict.fromkeys(robot_name(name) for name in names))
    prepare_folder(folder)
    path = folder / ROSTER_FILE
    roster = Roster.load(path) if path.exists() else Roster({}, [])
    in_force, new = roster.accepted() | roster.for_maps_only(), {}
    for name in names:
        file = key_file(folder, name)
        if file.exists():
            public = public_bytes(load_key(file))
        elif name in in_force:  # its private key has been moved to the robot
            continue
        else:
            new[name] = Ed25519PrivateKey.generate()
            public = public_bytes(new[name])
        if public in roster.revoked:
            raise InputError(f"{file} is revoked; move it away to give {name} a new key")
        if in_force.get(name, public) != public:
            raise InputError(f"{file} is not the key that the roster has; revoke {name} first")
        roster.robots[name] = public
    roster.retired = [key for key in roster.retired if key not in map(roster.robots.get, names)]
    for name, key in new.items():
        with atomic(key_file(folder, name), 0o600, overwrite=False) as out:
            pem, layout = serialization.Encoding.PEM, serialization.PrivateFormat.PKCS8
            out.write(key.private_bytes(pem, layout, serialization.NoEncryption()))
    if not path.exists() or roster != Roster.load(path):
        roster.save(path)
    return list(new)


def revoke(folder: Path, names: Sequence[str], *, retire: bool = False) -> None:
    """Mark these robots' present keys as revoked, or else as retired."""
    roster = Roster.load(folder / ROSTER_FILE)
    ended = roster.retired if retire else roster.revoked
    for name in map(robot_name, names):
        if name not in roster.robots:
            raise InputError(f"{name} is not in the roster; {suggest(name, roster.robots)}")
        if roster.robots[name] not in ended:
            ended.append(roster.robots[name])
    roster.save(folder / ROSTER_FILE)
