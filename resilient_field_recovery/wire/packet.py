"""Bytes as they arrived, and the frame that they hold."""

from typing import NamedTuple, Protocol

from . import work
from .ages import AgeNotes
from .bundle import Bundle
from .challenges import Challenges
from .fields import FrameError, Reader
from .frame import Body, Checker, Envelope, Kind, Serial, Signer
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
    Kind.CHALLENGES: Challenges,
    Kind.AGE_NOTES: AgeNotes,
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
    frame = Packet(data).open(checker)
    if isinstance(frame, str):
        raise FrameError(frame)
    return frame


class Label(NamedTuple):
    """Who signed a frame, and what its body is."""

    sender: str
    serial: Serial
    body: type[Message]


class Packet:
    """A frame's bytes, decoded on demand and once, however many robots of a process hear them."""

    __slots__ = ("_checker", "_data", "_envelope", "_label", "_outcome", "size", "work")
    _envelope: Envelope
    _label: Label | str
    _outcome: Frame | str | None

    def __init__(self, data: bytes) -> None:
        self._data = data
        self.size = len(data)
        self.work = 0.0  # the price of reading it, once it has been read
        self._checker: Checker | None = None

    @property
    def data(self) -> bytes:
        return self._data

    def label(self, checker: Checker) -> Label | str:
        """Check the signature and leave the body unread. A text says why the frame is refused."""
        if checker is not self._checker:
            self._checker, self._outcome = checker, None
            try:
                self._envelope = checker.unseal(self.data)
                kind, sender, serial, _ = self._envelope
                if kind not in _BODIES:
                    raise FrameError("an unknown kind of frame")
                self._label = Label(sender, serial, _BODIES[kind])
            except FrameError as error:
                self._label = str(error)
        return self._label

    def open(self, checker: Checker) -> Frame | str:
        """The frame, or the reason why it is refused."""
        if checker is not self._checker or self._outcome is None:
            label = self.label(checker)
            self._outcome = label if isinstance(label, str) else self._read(label, checker)
        return self._outcome

    def _read(self, label: Label, checker: Checker) -> Frame | str:
        reader = Reader(self._envelope.body, checker.max_cells)
        try:
            message = label.body.read(reader, checker)
            reader.end()
        except FrameError as error:
            return str(error)
        finally:
            self.work = reader.work + work.BYTE * self.size + work.SIGNATURE * bool(checker.roster)
        return Frame(label.sender, label.serial, message)


class Outgoing(Packet):
    """A packet that remembers its message, for simulated robots that share the sender's checker.

    It is sealed only if somebody asks for its bytes.
    """

    __slots__ = ("_body", "_sequence", "_signer")

    def __init__(self, message: Message, signer: Signer, sequence: int, checker: Checker) -> None:
        self._body, self._signer, self._sequence = message.pack(), signer, sequence
        self.size = signer.overhead + sum(map(len, self._body[1]))
        self.work = 0.0
        self._checker = checker
        serial = Serial(signer.boot, sequence)
        self._label = Label(signer.name, serial, type(message))
        self._outcome = Frame(signer.name, serial, message)

    @property
    def data(self) -> bytes:
        return self._signer.seal(self._body[0], self._sequence, *self._body[1])
