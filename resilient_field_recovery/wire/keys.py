"""A folder of Ed25519 private keys, one a robot, and the changes to its roster."""

import logging
import os
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from copy import deepcopy
from dataclasses import replace
from itertools import count
from pathlib import Path

from cryptography.exceptions import UnsupportedAlgorithm
from cryptography.hazmat.primitives import serialization
from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PrivateKey

from ..errors import InputError, suggest
from ..files import atomic, encoding_of, prepare_folder, read_bytes
from .fields import robot_name
from .roster import Roster, public_bytes

_log = logging.getLogger(__name__)

ROSTER_FILE = "roster.yaml"
SIGNING_FILE = "roster.signing"  # the private key that signs the roster; no robot is given it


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


def save_key(path: Path, key: Ed25519PrivateKey) -> None:
    """It never replaces a file."""
    with atomic(path, 0o600, overwrite=False) as out:
        pem, layout = serialization.Encoding.PEM, serialization.PrivateFormat.PKCS8
        out.write(key.private_bytes(pem, layout, serialization.NoEncryption()))


def set_aside(path: Path, folder: Path | None = None) -> None:
    """Give a key that is no longer in force a name that nothing reads, if it is there."""
    names = ((folder or path.parent) / f"{path.name}.old{number or ''}" for number in count())
    try:
        if os.path.lexists(path):
            path.rename(next(name for name in names if not os.path.lexists(name)))
    except OSError as error:
        raise InputError(f"cannot rename {path}: {error.strerror}") from None


@contextmanager
def _changing(folder: Path, *, new: bool = False) -> Iterator[Roster]:
    """A folder's roster, which may be `new`. It is saved if it has been changed, and signed if the
    signing key is there."""
    path, signing = folder / ROSTER_FILE, folder / SIGNING_FILE
    before = None if new and not path.exists() else Roster.load(path)
    key = load_key(signing) if signing.exists() else None
    yield (roster := deepcopy(before) or Roster({}, []))
    if key and (roster != before or not roster.is_signed_with(key)):
        roster.signed(key).save(path)
    elif roster != before:
        replace(roster, seal=b"").save(path)


def start_signing(folder: Path) -> None:
    """Sign the roster from now on, so that robots take each new one from each other."""
    if not os.path.lexists(folder / SIGNING_FILE):
        save_key(folder / SIGNING_FILE, Ed25519PrivateKey.generate())
    enrol(folder, [])


def enrol(folder: Path, names: Sequence[str]) -> list[str]:
    """Give each robot a key and a roster entry, keeping those it has. A retired robot is in the
    team again. Returns who got a new key."""
    names = list(dict.fromkeys(robot_name(name) for name in names))
    prepare_folder(folder)
    with _changing(folder, new=True) as roster:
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
            save_key(key_file(folder, name), key)
    return list(new)


def revoke(folder: Path, names: Sequence[str], *, retire: bool = False) -> None:
    """Mark these robots' keys as revoked, or else as retired."""
    with _changing(folder) as roster:
        for name in map(robot_name, names):
            _end(roster, name, retire=retire)


def renew(folder: Path, name: str, *, keep_maps: bool) -> None:
    """Give a robot a new key. The old one is set aside."""
    with _changing(folder) as roster:
        old = _key_of(roster, name)
        if not keep_maps:
            _end(roster, name, retire=False)
        elif old not in roster.revoked:
            roster.former.setdefault(name, []).append(old)
        roster.retired = [key for key in roster.retired if key != old]
        set_aside(key_file(folder, name))
        save_key(key_file(folder, name), key := Ed25519PrivateKey.generate())
        roster.robots[name] = public_bytes(key)


def _key_of(roster: Roster, name: str) -> bytes:
    if name not in roster.robots:
        raise InputError(f"{name} is not in the roster; {suggest(name, roster.robots)}")
    return roster.robots[name]


def _end(roster: Roster, name: str, *, retire: bool) -> None:
    ended = roster.retired if retire else roster.revoked
    keys = [_key_of(roster, name), *([] if retire else roster.former.pop(name, []))]
    ended += [key for key in keys if key not in ended]
