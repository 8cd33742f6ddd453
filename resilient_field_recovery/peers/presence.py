"""Telling a robot that is there now from a recording of it.

Frames and claims are dated by their sender's clock. One whose date is the receiver's present is
believed. Otherwise the receiver challenges the sender by name, with a random number that the sender
must sign. The answer shows that it is there and how its clock runs, so clocks need not agree.
"""

import os
from collections.abc import Container
from dataclasses import dataclass
from typing import NamedTuple

from ..wire.challenges import MAX_CHALLENGES, MAX_ENTRIES, NONCE, Challenge, Challenges
from ..wire.frame import Checker, Serial, Signer
from ..wire.freshness import WallClock
from .budget import Budget

_SECOND = 10**9
SMALL_TEAM = 16  # robots, up to which everybody can challenge everybody within a few rounds
_REPEATS = 2  # times that a challenge is sent over each hop, in case it is lost
_RETRY = 4  # rounds until an unanswered challenge is made again
_TRIES = 4  # challenges in quick succession; after those, one in each timeout


class _Answer(NamedTuple):
    offset: int  # nanoseconds to add to the robot's dates, its answer's time on the way included
    standing: Serial  # of its claim at the time
    when: int


class _Doubt(NamedTuple):
    since: int
    last: int
    age: int  # of the doubted date, in nanoseconds


@dataclass
class _Question:
    """Another robot's challenge, and whose answers to it have been passed on."""

    challenge: Challenge
    when: int
    answered: set[str]


class Presence:
    """One robot's clock, what it knows of the others', and its part in their challenges."""

    def __init__(
        self, signer: Signer, checker: Checker, rate: float, patience: int, clock: WallClock | None
    ) -> None:
        self._signer, self._checker, self._clock = signer, checker, clock
        self._patience, self._period = patience, round(_SECOND / rate)
        self._tolerance = max(_SECOND, patience * self._period)
        self._validity = max(2 * patience, 20)  # rounds in which a challenge can be answered
        self._round = 0
        self.dated: dict[str, int] = {}  # neighbours that date their frames, and when they last did
        self.standing = 0  # the sequence number of this robot's present claim
        self.carried: Container[str] = ()  # the origins whose patches and challenges it passes on
        self._in_step = not (clock and clock.was_reset)  # whether clocks are taken to agree
        self._answers: dict[str, _Answer] = {}
        self._doubts: dict[str, _Doubt] = {}
        self._nonces: dict[bytes, int] = {}  # this robot's own, and the round of each
        self._asked = -_RETRY
        self._questions: dict[str, _Question] = {}
        self._owed = False  # whether one of those is for this robot, and is unanswered
        self._newest: dict[str, Serial] = {}  # of each origin's challenges
        self._queue: dict[str, tuple[Challenge, int]] = {}  # and the times each is still to be sent
        self._own_challenges = Budget(_TRIES - 0.5, 1 / patience)
        self._their_challenges = Budget(2 * _TRIES, 1.25 / patience)  # with room for uneven delays

    def serial(self, round_: int) -> Serial:
        """The serial for what this robot signs now."""
        return Serial.dated(self._signer.boot, round_, self._now())

    def timely(self, name: str, serial: Serial, allowed: int = 0) -> bool:
        """Whether a serial shows that it was signed within the timeout, or the rounds `allowed`."""
        if (date := serial.date) is None:
            return False
        age, oldest = self._now() - date, max(self._tolerance, allowed * self._period)
        answer = self._answers.get(name)
        if answer is None:
            return self._in_step and -self._tolerance <= age <= oldest
        if serial == answer.standing and self._round - answer.when <= self._patience:
            return True
        # An answer that was held up makes later frames seem to come from the future.
        earliest = -self._tolerance - self._validity * self._period
        return serial.boot >= answer.standing.boot and earliest <= age - answer.offset <= oldest

    def ask(self, name: str, serial: Serial) -> None:
        """Challenge a robot, since `serial` is not timely."""
        since = self._doubts[name].since if name in self._doubts else self._round
        self._doubts[name] = _Doubt(since, self._round, self._age(serial))

    def settle(self, name: str) -> None:
        """Stop challenging a robot."""
        self._doubts.pop(name, None)

    def answered(self, name: str) -> bool:
        """Whether a robot answered in this round."""
        return name in self._answers and self._answers[name].when == self._round

    def unanswered(self) -> dict[str, str]:
        """The robots challenged in vain for a timeout, each with a line for people."""
        return {
            name: f"dated {abs(doubt.age) / _SECOND:.0f} s off our clock, and its robot "
            "does not answer: a recording, or the clocks differ and our challenge cannot reach it"
            for name, doubt in self._doubts.items()
            if doubt.last - doubt.since > self._patience
        }

    def send(self) -> Challenges | None:
        """This round's challenges. A robot that does not date its frames could not read them."""
        if not self.dated:
            return None
        asking = bool(self._doubts) and self._may_ask()
        if asking or self._owed:
            self._enqueue(self._challenge(asking=asking))
        if not self._queue:
            return None
        challenges = []
        for origin in list(self._queue)[:MAX_CHALLENGES]:
            challenge, times = self._queue.pop(origin)
            challenges.append(challenge)
            if times > 1:
                self._queue[origin] = challenge, times - 1
        return Challenges(tuple(challenges))

    def receive(self, message: Challenges) -> None:
        for challenge in message.challenges:
            newest = self._newest.get(challenge.origin)
            if challenge.origin != self._signer.name and (
                newest is None or challenge.serial > newest
            ):
                self._newest[challenge.origin] = challenge.serial
                if not challenge.answers.isdisjoint(self._nonces):
                    self._learn(challenge)
                if self._take_question(challenge) | self._is_awaited(challenge):
                    self._enqueue(challenge)

    def step(self, round_: int) -> None:
        """Begin a round."""
        self._round = round_
        old = round_ - self._validity
        self.dated = {name: when for name, when in self.dated.items() if when >= old}
        if self._doubts or self._nonces or self._questions:
            self._doubts = {name: d for name, d in self._doubts.items() if d.last >= old}
            self._nonces = {nonce: when for nonce, when in self._nonces.items() if when >= old}
            self._questions = {name: q for name, q in self._questions.items() if q.when >= old}
        self._own_challenges.step()
        self._their_challenges.step()

    def forget(self, name: str) -> None:
        for known in (self._answers, self._doubts, self._questions, self._newest, self._queue):
            known.pop(name, None)

    def _now(self) -> int:
        return self._clock.now() if self._clock else self._signer.boot + self._round * self._period

    def _age(self, serial: Serial) -> int:
        return self._now() - (serial.date or 0)

    def _may_ask(self) -> bool:
        return self._round - self._asked >= _RETRY and self._own_challenges.allows("")

    def _challenge(self, *, asking: bool) -> Challenge:
        """This robot's challenge. It replaces the last, so it repeats all that is still open."""
        if asking:
            self._nonces[os.urandom(NONCE)] = self._asked = self._round
            self._own_challenges.spend("", 1)
        me, self._owed = self._signer.name, False
        nonce = next(reversed(self._nonces), bytes(NONCE))
        asks = list(self._doubts)[:MAX_ENTRIES] if self._nonces else []
        answers = [q.challenge.nonce for q in self._questions.values() if me in q.challenge.asks]
        serial = self.serial(self._round)
        challenge = Challenge(
            me, serial, nonce, self.standing, frozenset(asks), frozenset(answers[-MAX_ENTRIES:])
        )
        return challenge.signed(self._signer)

    def _learn(self, challenge: Challenge) -> None:
        if challenge.origin not in self._doubts:  # a repeat, which has been longer on its way
            return
        self.settle(challenge.origin)
        offset = self._age(challenge.serial)
        standing = Serial(challenge.serial.boot, challenge.standing)
        self._answers[challenge.origin] = _Answer(offset, standing, self._round)
        # Among clocks that differ, a recording's dates can match ours by chance or by waiting.
        if abs(offset) > self._tolerance and len(self._checker.roster or ()) <= SMALL_TEAM:
            self._in_step = False

    def _take_question(self, challenge: Challenge) -> bool:
        """Note what a challenge asks. Returns whether that is news for robots beyond this one."""
        known = self._questions.get(challenge.origin)
        repeat = (
            known
            and known.challenge.nonce == challenge.nonce
            and challenge.asks <= known.challenge.asks
        )
        if not challenge.asks or repeat or not self._their_challenges.allows(challenge.origin):
            return False
        self._their_challenges.spend(challenge.origin, 1)
        self._questions.pop(challenge.origin, None)
        self._questions[challenge.origin] = _Question(challenge, self._round, set())
        me = self._signer.name
        self._owed = self._owed or me in challenge.asks
        return any(name != me and name in self.carried for name in challenge.asks)

    def _is_awaited(self, challenge: Challenge) -> bool:
        """Whether a challenge answers one that this robot has passed on."""
        awaiting = [
            question
            for question in self._questions.values()
            if question.challenge.nonce in challenge.answers
            and challenge.origin in question.challenge.asks
            and challenge.origin not in question.answered
        ]
        for question in awaiting:
            question.answered.add(challenge.origin)
        return bool(awaiting) and challenge.origin in self.carried

    def _enqueue(self, challenge: Challenge) -> None:
        self._queue[challenge.origin] = challenge, _REPEATS
