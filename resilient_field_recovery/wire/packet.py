"""Bytes as they arrived, and the frame that they hold."""

from typing import NamedTuple, Protocol

from .bundle import Bundle
from .fields import FrameError, Reader
from .frame import Body, Checker, Kind, Serial, Signer
from .messages import Beacon, Belief, State, Tick
from .report import Report


class Message(Protocol):
    """The body of a frame."""

    def pack(self) -> Body: ...

    @classmethod
    def read(cls, reader: Reader, checker: Checker) -> "Message": ...


_BODIES: dict[int, type[Message]] = {
    Kind.TICK: Tick,
    Kind.STATE: State,
    Kind.BELIEF: Belief,
    Kind.BUNDLE: Bundle,
    Kind.BEACON: Beacon,
    Kind.REPORT: Report,
}


def register(kind: Kind, body: type[Message]) -> None:
    """Have frames of a further kind decoded. The file that defines the body calls this."""
    _BODIES[kind] = body


class Frame(NamedTuple):
    """A frame that has passed every check but that of its freshness."""

    sender: str
    serial: Serial
    message: Message


def encode(message: Message, signer: Signer, sequence: int) -> bytes:
    """A message as a sealed frame."""
    kind, body = message.pack()
    return signer.seal(kind, sequence, *body)


def decode(data: bytes, checker: Checker) -> Frame:
    """Read a frame. Whatever the bytes, the only error is `FrameError`."""
    kind, sender, serial, body = checker.unseal(data)
    if kind not in _BODIES:
        raise FrameError("an unknown kind of frame")
    reader = Reader(body, checker.max_cells)
    message = _BODIES[kind].read(reader, checker)
    reader.end()
    return Frame(sender, serial, message)


class Packet:
    """A frame's bytes, decoded on demand and once, however many robots of a process hear them."""

    __slots__ = ("_checker", "_data", "_outcome", "size")
    _outcome: Frame | str

    def __init__(self, data: bytes) -> None:
        self._data = data
        self.size = len(data)
        self._checker: Checker | None = None

    @property
    def data(self) -> bytes:
        return self._data

    def open(self, checker: Checker) -> Frame | str:
        """The frame, or the reason why it is refused."""
        if checker is not self._checker:
            self._checker = checker
            try:
                self._outcome = decode(self.data, checker)
            except FrameError as error:
                self._outcome = str(error)
        return self._outcome


class Outgoing(Packet):
    """A packet that remembers its message, for simulated robots that share the sender's checker.

    It is sealed only if somebody asks for its bytes.
    """

    __slots__ = ("_body", "_sequence", "_signer")

    def __init__(self, message: Message, signer: Signer, sequence: int, checker: Checker) -> None:
        self._body, self._signer, self._sequence = message.pack(), signer, sequence
        self.size = signer.overhead + sum(map(len, self._body[1]))
        self._checker = checker
        self._outcome = Frame(signer.name, Serial(signer.boot, sequence), message)

    @property
    def data(self) -> bytes:
        return self._signer.seal(self._body[0], self._sequence, *self._body[1])
