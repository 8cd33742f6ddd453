"""Questions and answers, on a clock that moves only when the asker waits."""

import json
import random
import zlib
from contextlib import suppress
from types import SimpleNamespace

import numpy as np
import pytest

from resilient_field_recovery.grid.pose import Pose
from resilient_field_recovery.peers import inquiry
from resilient_field_recovery.peers.inquiry import Inquirer, Responder
from resilient_field_recovery.team_map.status import DiagnosticLine, MapView
from resilient_field_recovery.wire.fields import FrameError, pack_blob, pack_count
from resilient_field_recovery.wire.frame import Signer
from resilient_field_recovery.wire.inquiry import Answer, Question, Subject, read_document

from support.broadcast import Broadcasts
from support.tiles import KEYS, checker, part, signer

DOCUMENT = random.Random(0).randbytes(60_000)


class Team:
    """Robots a and b, and an asker."""

    def __init__(self, monkeypatch, loss=0.0, bandwidth=50_000, asker=None):
        self.air, self.now, self.made, self.meddle = Broadcasts(loss), 0.0, 0, lambda: None
        clock = SimpleNamespace(monotonic=lambda: self.now, thread_time=lambda: 0.1 * self.made)
        monkeypatch.setattr(inquiry, "time", clock)
        self.robots = [
            Responder(self.air, signer(name), checker(), self._document, 5, bandwidth)
            for name in "ab"
        ]
        self.ask = Inquirer(self.air, asker or signer("l"), checker(), self.wait).ask

    def _document(self, subject):
        self.made += 1
        return DOCUMENT if subject else b"well"

    def wait(self):
        self.now += 0.2
        self.meddle()
        for robot in self.robots:
            robot.step()


@pytest.mark.parametrize("loss", [0.0, 0.3])
def test_each_robot_that_is_there_gives_its_whole_document(monkeypatch, loss):
    team = Team(monkeypatch, loss)
    assert team.ask("abc", Subject.ATLAS, 6) == {"a": DOCUMENT, "b": DOCUMENT}
    assert team.made == 2


def test_answers_keep_to_the_bandwidth(monkeypatch):
    team = Team(monkeypatch, bandwidth=1000)
    assert team.ask("a", Subject.MAP, 6) == {"a": DOCUMENT}
    assert sum(map(len, team.air.on("answers"))) < 1000 * (team.now + 1)


@pytest.mark.parametrize("asker", [Signer("l", 0.05), Signer("l", 0.05, 0, KEYS["c"])])
def test_a_stranger_gets_no_answer(monkeypatch, asker):
    team = Team(monkeypatch, asker=asker)
    assert team.ask("ab", Subject.HEALTH, 2) == {} and not team.air.on("answers")


def test_a_recorded_or_forged_answer_does_not_make_a_robot_seem_alive(monkeypatch):
    team = Team(monkeypatch)
    assert team.ask("a", Subject.HEALTH, 2) == {"a": b"well"}
    [recorded], team.robots = team.air.on("answers"), []

    def meddle():
        nonce = Question.read(team.air.on("questions")[-1], checker()).nonce
        forged = Answer(nonce, 4, 0, 0, b"well").sealed(Signer("a", 0.05, 0, KEYS["b"]))
        team.air.tell_all("answers", recorded), team.air.tell_all("answers", forged)

    team.meddle = meddle
    assert team.ask("a", Subject.HEALTH, 2) == {}


@pytest.mark.parametrize(("size", "data"), [(2**16, b"x"), (2**16 + 1, bytes(2**13)), (9, b"")])
def test_an_endless_or_oversize_answer_is_given_up_in_time(monkeypatch, size, data):
    team = Team(monkeypatch)

    def meddle():
        nonce, _, offsets = Question.read(team.air.on("questions")[-1], checker())
        team.air.tell_all("answers", Answer(nonce, size, 0, offsets["c"], data).sealed(signer("c")))

    team.meddle = meddle
    assert team.ask("c", Subject.HEALTH, 6) == {} and team.now < 7


def test_a_flood_of_questions_takes_a_bounded_share_of_a_core(monkeypatch):
    team = Team(monkeypatch)
    for number in range(500):
        question = Question(number.to_bytes(16, "big"), Subject.HEALTH, {"a": 0})
        team.air.tell_all("questions", question.sealed(signer("c")))
        team.air.tell_all("questions", random.Random(number).randbytes(number))
        team.wait()
    assert 0.1 * team.made <= 1.2 + 0.05 * team.now


def test_a_document_that_is_made_again_is_not_joined_to_the_first(monkeypatch):
    team = Team(monkeypatch)

    def restart():
        if 0.5 < team.now < 0.7:
            team.robots = [Responder(team.air, signer("a"), checker(), lambda _: b"new", 5, 5000)]

    team.meddle = restart
    assert team.ask("a", Subject.MAP, 6) == {"a": b"new"}


def line(text):
    return read_document(pack_blob(zlib.compress(text.encode())) + pack_count(0), DiagnosticLine)[0]


def test_a_later_release_may_add_fields_and_text_cannot_steer_a_terminal():
    sent = {"name": "a\x1b[2J\n", "level": 1, "message": "x" * 9999, "values": {}, "new": 1}
    assert line(json.dumps(sent)) == ("a?[2J?", 1, "x" * 1000, {})


@pytest.mark.parametrize(
    "text",
    [
        *("[]", "null", "{}", "[" * 100_000, " " * 2**21 + "{}"),
        *(
            f'{{"name": "", "message": "", "values": {values}, "level": {level}}}'
            for values, level in [("{}", "NaN"), ("{}", "true"), ("{}", "9" * 400), ("[]", "0")]
        ),
    ],
    ids=range(9),
)
def test_a_document_of_another_shape_is_refused(text):
    with pytest.raises(FrameError):
        line(text)


def test_maps_cross_whole_and_damaged_ones_raise_only_our_error():
    raster, other = part(0, 30, Pose(1, 2, 0.5)), part(20, 40)
    data = MapView(raster, {"a": Pose(1, 2, 3)}, {"tea $": Pose()}, {"a": other}).packed()
    view = MapView.read(data)
    assert view.raster.same(raster) and view.sources["a"].same(other)
    assert view[1:3] == ({"a": (1, 2, 3)}, {"tea $": (0, 0, 0)})
    rng = np.random.default_rng(0)
    for _ in range(300):
        damaged = bytearray(data)
        damaged[rng.integers(len(data))] = rng.integers(256)
        with suppress(FrameError):
            MapView.read(bytes(damaged))
