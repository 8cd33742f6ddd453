"""The challenge, one challenge at a time."""

from types import SimpleNamespace

import pytest

from resilient_field_recovery.peers.presence import Presence
from resilient_field_recovery.wire.challenges import Challenge, Challenges
from resilient_field_recovery.wire.frame import Checker, Serial
from resilient_field_recovery.wire.packet import decode

from support.air import HOUR, SECOND
from support.pair import PERIOD, ROSTER, dated, packet, signer

PATIENCE = 10


class Robot:
    """Robot `a`, whose clock is an hour ahead, beside a neighbour that reads challenges."""

    def __init__(self, roster=ROSTER, carried="bcd", clock=None):
        self.presence = Presence(signer("a", HOUR), Checker(0.1, 1, roster), 5, PATIENCE, clock)
        self.presence.carried, self.round = carried, 0

    def step(self, *challenges):
        """Hear these challenges, and return those that it sends next, by origin."""
        self.presence.receive(Challenges(challenges))
        self.round += 1
        self.presence.step(self.round)
        self.presence.dated["b"] = self.round
        return {one.origin: one for one in (self.presence.send() or Challenges(())).challenges}

    def idle(self, rounds):
        return [self.step() for _ in range(rounds)]

    def ask(self, name="b"):
        self.presence.ask(name, at(self.round))
        return self.step()["a"].nonce

    def timely(self, serial, name="b"):
        return self.presence.timely(name, serial)


def at(round_, boot=0):
    return Serial(boot, dated(round_))


def challenge(origin, round_, asks=(), answers=(), nonce=0, standing=0):
    nonce = nonce.to_bytes(8, "little")
    made = Challenge(origin, at(round_), nonce, standing, frozenset(asks), frozenset(answers))
    return made.signed(signer(origin))


def test_an_answer_vouches_for_the_present_of_this_start_and_briefly_for_the_standing_claim():
    robot = Robot()
    robot.idle(100)
    robot.step(challenge("b", 101, answers=[robot.ask()], standing=dated(50)))
    assert robot.timely(at(102)) and robot.timely(at(50))
    assert not any(robot.timely(serial) for serial in (at(51), at(200), at(102, boot=-SECOND)))
    robot.idle(PATIENCE)
    assert not robot.timely(at(50))


@pytest.mark.parametrize(("wait", "counts"), [(15, True), (25, False)])
def test_an_answer_counts_only_for_two_timeouts(wait, counts):
    robot = Robot()
    nonce = robot.ask()
    for _ in range(wait):
        robot.presence.ask("b", at(0))
        robot.step()
    robot.step(challenge("b", robot.round, answers=[nonce]))
    assert robot.timely(at(robot.round)) == counts


def test_an_answer_that_is_repeated_late_does_not_set_the_clock_back():
    robot = Robot()
    nonce = robot.ask()
    robot.step(challenge("b", 1, answers=[nonce]))
    robot.idle(15)
    robot.step(challenge("b", 2, answers=[nonce]))
    assert not robot.timely(at(2))


def test_a_robot_whose_clock_was_reset_trusts_no_matching_date():
    for reset in (False, True):
        robot = Robot(clock=SimpleNamespace(was_reset=reset, now=lambda: HOUR))
        assert robot.timely(at(0, HOUR)) != reset


@pytest.mark.parametrize(
    ("robots", "offset", "in_step"), [(4, 0, True), (4, HOUR, False), (17, HOUR, True)]
)
def test_only_in_a_small_team_does_one_wrong_clock_make_it_challenge_everybody(
    robots, offset, in_step
):
    robot = Robot(dict.fromkeys(map(str, range(robots))))
    answer = challenge("b", 1 + (HOUR - offset) // PERIOD, answers=[robot.ask()])
    robot.step(answer)
    assert robot.timely(at(2, HOUR), "c") == in_step


def test_a_robot_that_never_answers_is_challenged_seldom_and_in_the_end_not_at_all():
    robot, nonces, warned = Robot(), [], []
    for _ in range(100):
        robot.presence.ask("b", at(0))
        nonces += [one.nonce for one in robot.step().values()]
        warned.append(bool(robot.presence.unanswered()))
    assert len(set(nonces[:4])) == 2 and 10 <= len(set(nonces)) <= 14
    assert warned == [False] * 11 + [True] * 89
    assert not any(robot.idle(40)[25:]) and not robot.presence.unanswered()


def test_no_challenge_is_made_once_the_robots_that_read_challenges_have_left():
    robot = Robot()
    robot.step()
    robot.presence.step(30)
    robot.presence.ask("b", at(0))
    assert robot.presence.send() is None


def test_a_question_is_answered_by_those_it_names_and_passed_on_towards_them():
    robot = Robot(carried="c")
    assert list(robot.step(challenge("b", 0, "a", nonce=1))) == ["a"]
    robot.idle(2)
    assert not robot.step(challenge("b", 1, "d", nonce=2))
    assert list(robot.step(challenge("b", 2, "c", nonce=3))) == ["b"]
    assert [list(sent) for sent in robot.idle(2)] == [["b"], []]
    assert not robot.step(challenge("b", 3, "c", nonce=3))
    assert list(robot.step(challenge("b", 4, "cd", nonce=3))) == ["b"]


@pytest.mark.parametrize(
    "stale", [challenge("b", 4, "c", nonce=2), challenge("a", 9, "c", nonce=2)]
)
def test_an_overtaken_challenge_or_a_robots_own_is_not_passed_on(stale):
    robot = Robot()
    robot.step(challenge("b", 5))
    assert not robot.step(stale)


@pytest.mark.parametrize(
    ("origin", "nonce", "wait", "passed"),
    [
        ("c", 1, 2, True),
        ("c", 2, 2, False),
        ("d", 1, 2, False),
        ("e", 1, 2, False),
        ("c", 1, 25, False),
    ],
    ids=["awaited", "another question", "not asked", "not carried", "too late"],
)
def test_only_an_awaited_answer_is_passed_on_and_only_once(origin, nonce, wait, passed):
    robot, answers = Robot(), [nonce.to_bytes(8, "little")]
    robot.step(challenge("b", 0, "ce", nonce=1))
    robot.idle(wait)
    assert (origin in robot.step(challenge(origin, 1, answers=answers))) == passed
    robot.idle(2)
    assert not robot.step(challenge(origin, 2, answers=answers))


def test_a_member_that_asks_in_every_round_is_answered_now_and_then():
    robot = Robot()
    sent = [robot.step(challenge("b", n, "a", nonce=n)) for n in range(100)]
    assert 15 <= len({answer for one in sent if one for answer in one["a"].answers}) <= 22


def test_challenges_stay_within_the_limits_that_neighbours_read():
    robot, names = Robot(), [f"n{n}" for n in range(300)]
    for name in names:
        robot.presence.ask(name, at(0))
    robot.step(*(challenge(name, 0, "ac", nonce=n) for n, name in enumerate(names)))
    frames = [packet("a", Challenges(tuple(sent.values()))) for sent in robot.idle(5)]
    read = [decode(frame.data, Checker(0.1, 1)).message.challenges for frame in frames]
    own = next(one for challenges in read for one in challenges if one.origin == "a")
    assert len(read[0]) == 64 and len(own.asks) == len(own.answers) == 256


def test_a_robot_answers_all_that_asked_it_and_no_others():
    robot = Robot(carried="abcd")
    sent = robot.step(challenge("b", 0, "a", nonce=1), challenge("c", 0, "d", nonce=2))
    assert sent["a"].answers == {(1).to_bytes(8, "little")} and "b" not in sent


def test_answers_do_not_use_up_a_robots_questions():
    robot = Robot()
    for number in range(20):
        robot.step(challenge("b", number, nonce=number))
    assert "a" in robot.step(challenge("b", 20, "a", nonce=20))


def test_a_challenge_that_was_settled_without_an_answer_still_expires():
    robot = Robot()
    nonce = robot.ask()
    robot.presence.settle("b")
    robot.idle(25)
    robot.presence.ask("b", at(0))
    robot.step(challenge("b", 26, answers=[nonce]))
    assert not robot.timely(at(26))


def test_an_answer_releases_a_held_frame_in_its_own_round_only():
    robot = Robot()
    robot.presence.receive(Challenges((challenge("b", 1, answers=[robot.ask()]),)))
    assert robot.presence.answered("b")
    robot.step()
    assert not robot.presence.answered("b")


def test_being_asked_does_not_use_up_a_robots_own_challenges():
    robot = Robot()
    for number in range(8):
        robot.step(challenge("b", number, "a", nonce=number))
    robot.presence.ask("c", at(0))
    assert robot.step()["a"].asks == {"c"}


def test_a_doubt_expires_though_there_was_nobody_to_challenge():
    presence = Robot().presence
    for round_ in range(40):
        presence.step(round_)
        if round_ < 15:
            presence.ask("b", at(0))
        assert bool(presence.unanswered()) == (11 <= round_ < 35)


def test_when_questions_are_too_many_the_newest_are_answered():
    robot, names = Robot(), [f"n{n}" for n in range(300)]
    robot.step(*(challenge(name, 0, "a", nonce=n) for n, name in enumerate(names)))
    assert (999).to_bytes(8, "little") in robot.step(challenge("n0", 1, "a", nonce=999))[
        "a"
    ].answers
