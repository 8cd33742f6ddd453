"""Asking robots how they are, and answering.

The asker is no member of the exchange of maps, so it may use the key of a node that is running.
"""

import secrets
import time
import zlib
from collections import deque
from collections.abc import Callable, Collection
from contextlib import suppress

from ..wire.fields import FrameError
from ..wire.frame import Checker, Signer
from ..wire.inquiry import MAX_DOCUMENT, MAX_MESSAGE, MAX_PIECE, NONCE, Answer, Question, Subject
from .budget import Budget
from .links.link import Broadcast

_QUESTIONS, _ANSWERS = "questions", "answers"  # their topics
_READ = 4  # questions in a round
_KEPT = 4  # documents, so that several people can ask at once
_CPU = 0.05  # the share of a core for making documents, which a recorded question also causes
_ASK_AGAIN = 0.5  # seconds


class Responder:
    """Call `step` `rate` times a second. It sends `bandwidth` bytes a second at most."""

    def __init__(
        self,
        link: Broadcast,
        signer: Signer,
        checker: Checker,
        document: Callable[[Subject], bytes],
        rate: float,
        bandwidth: float,
    ) -> None:
        self._link, self._signer, self._checker, self._document = link, signer, checker, document
        self._waiting: deque[bytes] = deque(maxlen=_READ)
        self._kept: dict[tuple[bytes, Subject], tuple[bytes, int]] = {}
        self._piece = min(MAX_PIECE, int(bandwidth) // 2)
        self._bytes, self._seconds = Budget(self._piece, bandwidth / rate), Budget(1, _CPU / rate)
        link.hear_all(_QUESTIONS, lambda data: self._waiting.append(data[:MAX_MESSAGE]), _READ)

    def step(self) -> None:
        self._bytes.step()
        self._seconds.step()
        while self._waiting and self._bytes.allows(""):
            with suppress(FrameError):
                self._answer(Question.read(self._waiting.pop(), self._checker))

    def _answer(self, question: Question) -> None:
        nonce, subject, offsets = question
        if (offset := offsets.get(self._signer.name)) is None:
            return
        if (nonce, subject) not in self._kept:
            if not self._seconds.allows(""):
                return
            began = time.thread_time()
            data, offset = self._document(subject), 0
            self._seconds.spend("", time.thread_time() - began)
            self._kept = dict(list(self._kept.items())[1 - _KEPT :])
            self._kept[nonce, subject] = data, zlib.crc32(data)
        data, crc = self._kept[nonce, subject]
        answer = Answer(nonce, len(data), crc, offset, data[offset : offset + self._piece])
        self._link.tell_all(_ANSWERS, sealed := answer.sealed(self._signer))
        self._bytes.spend("", len(sealed))


class Inquirer:
    """`wait` lets the link deliver for a moment."""

    def __init__(
        self, link: Broadcast, signer: Signer, checker: Checker, wait: Callable[[], None]
    ) -> None:
        self._link, self._signer, self._checker, self._wait = link, signer, checker, wait
        self._waiting: deque[bytes] = deque(maxlen=64)
        link.hear_all(_ANSWERS, lambda data: self._waiting.append(data[:MAX_MESSAGE]), 64)

    def ask(self, robots: Collection[str], subject: Subject, patience: float) -> dict[str, bytes]:
        """The documents that have come whole. It waits `patience` seconds, and for maps, until
        nothing has come for that long."""
        nonce, parts = secrets.token_bytes(NONCE), {name: bytearray() for name in robots}
        whole: dict[str, bytes] = {}
        crcs: dict[str, int] = {}
        deadline, due = time.monotonic() + patience, 0.0
        while parts and (now := time.monotonic()) < deadline:
            if now >= due:
                question = Question(nonce, subject, {n: len(part) for n, part in parts.items()})
                self._link.tell_all(_QUESTIONS, question.sealed(self._signer))
                due = now + _ASK_AGAIN
            self._wait()
            for name, answer in self._answers():
                if answer.nonce != nonce or name not in parts:
                    continue
                if crcs.get(name) != answer.crc and not answer.offset:  # it has begun again
                    crcs[name], parts[name] = answer.crc, bytearray()
                follows = (answer.crc, answer.offset) == (crcs.get(name), len(parts[name]))
                if follows and answer.data and answer.size <= MAX_DOCUMENT[subject]:
                    parts[name] += answer.data
                    deadline = deadline if subject == Subject.HEALTH else now + patience
                    if len(parts[name]) >= answer.size:
                        whole[name] = bytes(parts.pop(name))
                    else:
                        due = now
        return whole

    def _answers(self) -> list[tuple[str, Answer]]:
        answers = []
        while self._waiting:
            with suppress(FrameError):
                answers.append(Answer.read(self._waiting.popleft(), self._checker))
        return answers
