"""The team's roster of public keys, as a file and as robots pass it on. See docs/formats.md."""

import base64
import hashlib
import json
import re
import struct
import time
import zlib
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from cryptography.hazmat.primitives import serialization
from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PrivateKey

from .. import yaml_text
from ..errors import InputError, brief, suggest
from ..files import read_text, read_versioned, write_text
from .fields import robot_name
from .frame import SIGNATURE, is_signed_by

_KEYS = "robots", "revoked", "retired", "former"
_MAGIC = b"RFRROST\1"  # its last byte is the version
_HEADER = struct.Struct(f"<{len(_MAGIC)}s32sQ")  # with the signer's public key, and a serial

# What follows is written in comments, so that earlier releases read the file.
_FIRST_LINE, _LAST_LINE = "# This roster is whole only if it has the line '# end'.", "# end"
_SEAL = re.compile(r"# signed: *(\S+)")
_CHECKED = re.compile(r"(.*\S)\s+# crc ([0-9a-f]{8})")
_WITH_A_KEY = re.compile(r".*[A-Za-z0-9+/]{43}.*")


def public_bytes(key: Ed25519PrivateKey) -> bytes:
    """The 32 bytes by which a roster knows a key."""
    return key.public_key().public_bytes(serialization.Encoding.Raw, serialization.PublicFormat.Raw)


@dataclass
class Roster:
    """Each robot's public key, and the keys that must never be accepted again.

    The maps are kept that were signed with a `retired` key, whose robot has left the team, or with
    a `former` key, whose robot another has replaced. A `seal` is a header and its signature.
    """

    robots: dict[str, bytes]
    revoked: list[bytes]
    retired: list[bytes] = field(default_factory=list)
    former: dict[str, list[bytes]] = field(default_factory=dict)
    seal: bytes = b""

    @classmethod
    def load(cls, path: Path) -> "Roster":
        text = read_text(path)
        document, lines = read_versioned(path, text=text), [*map(str.strip, text.splitlines())]
        if _FIRST_LINE in lines and _LAST_LINE not in lines:
            raise InputError(f"{path}: the file is cut short; copy it again")
        roster = cls._of(document, path)
        for number, line in enumerate(lines, 1):
            if (found := _CHECKED.fullmatch(line)) and found[2] != _crc(found[1]):
                raise InputError(
                    f"{path}, line {number}: the line is damaged; copy the file again. If you "
                    "changed it on purpose, delete the comment at its end"
                )
            if found := _SEAL.match(line):
                roster.seal = _decode(found[1], path, _HEADER.size + SIGNATURE)
        return roster

    @classmethod
    def _of(cls, document: dict[str, Any], source: object) -> "Roster":
        for key in document.keys() - set(_KEYS):
            raise InputError(f"{source}: unknown key {brief(key)}; {suggest(key, _KEYS)}")

        def keys_in(listed: object) -> list[bytes]:
            if not isinstance(listed, list):
                raise not_a_roster
            return [_decode(text, source) for text in listed]

        not_a_roster = InputError(f"{source}: not a roster; make one with 'field-recovery keygen'")
        robots, former = document.get("robots"), document.get("former") or {}
        if not (isinstance(robots, dict) and isinstance(former, dict)):
            raise not_a_roster
        roster = cls(
            {robot_name(name): _decode(text, source) for name, text in robots.items()},
            keys_in(document.get("revoked") or []),
            keys_in(document.get("retired") or []),
            {robot_name(name): keys_in(keys) for name, keys in former.items()},
        )
        if len(set(roster.robots.values())) < len(roster.robots):
            raise InputError(f"{source}: two robots share a key, which would give it two votes")
        return roster

    def save(self, path: Path) -> None:
        lines = yaml_text.dump({"version": 1} | self._document(), inline=False).splitlines()
        lines += [f"# signed: {_encode(self.seal)}"] * bool(self.seal)
        lines = [f"{one}  # crc {_crc(one)}" if _WITH_A_KEY.match(one) else one for one in lines]
        write_text(path, "\n".join([_FIRST_LINE, *lines, _LAST_LINE, ""]))

    def _document(self) -> dict[str, object]:
        document: dict[str, object] = {
            "robots": {name: _encode(key) for name, key in self.robots.items()},
            "revoked": list(map(_encode, self.revoked)),
        }
        later = {  # which an earlier release would refuse
            "retired": list(map(_encode, self.retired)),
            "former": {name: list(map(_encode, keys)) for name, keys in self.former.items()},
        }
        return document | {key: value for key, value in later.items() if value}

    def accepted(self) -> dict[str, bytes]:
        """The keys in force."""
        ended = {*self.revoked, *self.retired}
        return {name: key for name, key in self.robots.items() if key not in ended}

    def accepts(self, name: str, key: Ed25519PrivateKey) -> bool:
        """Whether this is the robot's key in force."""
        return self.accepted().get(name) == public_bytes(key)

    def for_maps_only(self) -> dict[str, bytes]:
        """The keys of the retired robots."""
        kept = set(self.retired).difference(self.revoked)
        return {name: key for name, key in self.robots.items() if key in kept}

    def for_checker(self) -> tuple[dict[str, bytes], dict[str, bytes], dict[str, list[bytes]]]:
        """The keys in force, the retired and the former ones."""
        revoked = set(self.revoked)
        former = {n: [key for key in keys if key not in revoked] for n, keys in self.former.items()}
        return self.accepted(), self.for_maps_only(), former

    def _json(self) -> bytes:
        return json.dumps(self._document(), sort_keys=True, separators=(",", ":")).encode()

    @property
    def digest(self) -> str:
        """The same for two rosters that say the same, whoever has signed them."""
        return hashlib.sha256(self._json()).hexdigest()[:16]

    @property
    def signer(self) -> bytes:
        return _HEADER.unpack_from(self.seal)[1] if self.seal else b""

    @property
    def serial(self) -> int:
        return _HEADER.unpack_from(self.seal)[2] if self.seal else 0

    def signed(self, key: Ed25519PrivateKey) -> "Roster":
        """Its serial is the time, so a roster that is restored from a backup can still be used."""
        serial = min(max(self.serial + 1, int(time.time())), 2**64 - 1)
        header = _HEADER.pack(_MAGIC, public_bytes(key), serial)
        return replace(self, seal=header + key.sign(header + self._json()))

    def is_signed_with(self, key: Ed25519PrivateKey) -> bool:
        """False too if it has been edited since."""
        return self.signer == public_bytes(key) and is_signed_by(self.signer, self.packed())

    def packed(self) -> bytes:
        """A signed roster as it travels."""
        return self.seal[: _HEADER.size] + self._json() + self.seal[_HEADER.size :]

    def serial_of(self, packed: bytes) -> int:
        """That which another roster claims, if it claims the same signer; else 0."""
        if len(packed) < _HEADER.size + SIGNATURE:
            return 0
        magic, signer, serial = _HEADER.unpack_from(packed)
        return int(serial) if (magic, signer) == (_MAGIC, self.signer) else 0

    def successor(self, packed: bytes) -> "Roster | None":
        """Another roster, if this one's signer has signed it later."""
        if self.serial_of(packed) <= self.serial or not is_signed_by(self.signer, packed):
            return None
        try:
            document = dict(json.loads(packed[_HEADER.size : -SIGNATURE]))
        except (TypeError, ValueError, RecursionError):
            raise InputError("the new roster cannot be read") from None
        roster = self._of(document, "the new roster")
        return replace(roster, seal=packed[: _HEADER.size] + packed[-SIGNATURE:])


def _crc(line: str) -> str:
    """Of its letters and digits, so that an editor may change blanks and quotes."""
    return f"{zlib.crc32(re.sub('[^A-Za-z0-9+/_]', '', line).encode()):08x}"


def _encode(data: bytes) -> str:
    return base64.b64encode(data).decode()


def _decode(text: object, source: object, size: int = 32) -> bytes:
    try:
        data = base64.b64decode(text.strip(), validate=True) if isinstance(text, str) else b""
    except ValueError:
        data = b""
    if len(data) != size:
        what = "public key" if size == 32 else "signature"
        raise InputError(f"{source}: {brief(text)} is not an Ed25519 {what} in base64")
    return data
