"""What `status` asks a robot, and the document that comes back in pieces. See docs/formats.md."""

import enum
import json
import struct
import typing
import zlib
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple, TypeVar

from .. import limits
from ..grid.cells import Array, Box
from .fields import FrameError, Reader, pack_blob, pack_count, pack_name, pack_plane
from .frame import Checker, Kind, Signer

VERSION = 1
NONCE = 16  # bytes
MAX_ASKED = 256  # robots in one question
MAX_PIECE = 2**13
MAX_MESSAGE = 2**15  # bytes, which the longest question fits
MAX_CELLS = 2 * limits.MAP_CELLS  # in all the maps of a document
_QUESTION = struct.Struct(f"<B{NONCE}sB")
_ANSWER = struct.Struct(f"<B{NONCE}sIII")
_MAX_JSON = 2**20
_MAX_TEXT = 1000  # characters that are kept of one string
_Record = TypeVar("_Record")


class Subject(enum.IntEnum):
    HEALTH = 0
    MAP = 1  # the robot's team map
    ATLAS = 2  # and all the maps that it was made of


MAX_DOCUMENT = {Subject.HEALTH: 2**16, Subject.MAP: 2**24, Subject.ATLAS: 2**25}  # bytes


class Question(NamedTuple):
    """Asks each robot for its document from an offset on. The `nonce` shows an answer to be new."""

    nonce: bytes
    subject: Subject
    offsets: Mapping[str, int]

    def sealed(self, signer: Signer) -> bytes:
        asked = [pack_name(name) + pack_count(offset) for name, offset in self.offsets.items()]
        start = _QUESTION.pack(VERSION, self.nonce, self.subject) + pack_count(len(asked))
        return signer.seal(Kind.QUESTION, 0, start, *asked)

    @classmethod
    def read(cls, sealed: bytes, checker: Checker) -> "Question":
        reader = Reader(checker.unseal_as(sealed, Kind.QUESTION, "a question")[2])
        version, nonce, subject = reader.unpack(_QUESTION)
        if version != VERSION or subject not in MAX_DOCUMENT:
            raise FrameError("a question of a later release")
        most = MAX_DOCUMENT[subject]
        offsets = {reader.name(): reader.count(most) for _ in range(reader.count(MAX_ASKED))}
        return cls(nonce, Subject(subject), offsets)


class Answer(NamedTuple):
    """A piece of the document that has this `size` and `crc`."""

    nonce: bytes
    size: int
    crc: int
    offset: int
    data: bytes

    def sealed(self, signer: Signer) -> bytes:
        return signer.seal(Kind.ANSWER, 0, _ANSWER.pack(VERSION, *self[:-1]), self.data)

    @classmethod
    def read(cls, sealed: bytes, checker: Checker) -> tuple[str, "Answer"]:
        """With the name of its robot."""
        robot, _, body = checker.unseal_as(sealed, Kind.ANSWER, "an answer")
        reader = Reader(body)
        version, nonce, size, crc, offset = reader.unpack(_ANSWER)
        if version != VERSION:
            raise FrameError("an answer of a later release")
        return robot, cls(nonce, size, crc, offset, bytes(reader.rest()))


def plain(value: object) -> Any:
    """Named tuples as dicts, for JSON."""
    if hasattr(value, "_asdict"):
        value = value._asdict()
    if isinstance(value, Mapping):
        return {key: plain(item) for key, item in value.items()}
    return [plain(item) for item in value] if isinstance(value, (list, tuple)) else value


def pack_document(record: object, grids: Sequence[Array] = ()) -> bytes:
    """A named tuple, and the levels of some maps."""
    text = pack_blob(zlib.compress(json.dumps(plain(record), default=float).encode()))
    planes = (b"".join([*map(pack_count, one.shape), pack_plane(one)]) for one in grids)
    return b"".join([text, pack_count(len(grids)), *planes])


def read_document(data: bytes, kind: type[_Record]) -> tuple[_Record, list[Array]]:
    """Whatever the bytes, the only error is `FrameError`."""
    reader, grids = Reader(data, MAX_CELLS), []
    try:
        values = json.loads(zlib.decompressobj().decompress(reader.blob(), _MAX_JSON))
    except (ValueError, RecursionError, zlib.error):
        raise FrameError("a damaged document") from None
    for _ in range(reader.count(limits.ROBOTS)):
        reader.reserve(box := Box(0, 0, reader.count(2**16), reader.count(2**16)))
        grids.append(reader.levels(box))
    return typed(values, kind), grids


def typed(value: Any, kind: Any) -> Any:
    """A value from JSON as the type that a named tuple declares for it.

    Fields that a later release has added are passed over. Text is made safe for a terminal.
    """
    outer, inner = typing.get_origin(kind), typing.get_args(kind)
    if hasattr(kind, "_fields") and isinstance(value, dict):
        fields = typing.get_type_hints(kind).items()
        return kind(*(typed(value.get(name), of) for name, of in fields))
    if outer is dict and isinstance(value, dict):
        return {typed(key, str): typed(item, inner[1]) for key, item in value.items()}
    if outer is list and isinstance(value, list):
        return [typed(item, inner[0]) for item in value]
    if kind is str and isinstance(value, str):
        return "".join(one if one.isprintable() else "?" for one in value[:_MAX_TEXT])
    if kind is bool and isinstance(value, bool):
        return value
    if type(value) in (int, kind) and kind in (int, float) and abs(value) <= 2**64:
        return kind(value)
    raise FrameError("a document with a field that is missing or of the wrong type")
