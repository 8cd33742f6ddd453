"""What a robot that passes on positions can do to them, and what a hijacked one can sign."""

import numpy as np
import pytest

from resilient_field_recovery.grid.ages import IN_VIEW, Ages
from resilient_field_recovery.grid.cells import Grid
from resilient_field_recovery.grid.pose import Pose
from resilient_field_recovery.wire.ages import AgeNote
from resilient_field_recovery.wire.fields import FrameError
from resilient_field_recovery.wire.frame import Serial
from resilient_field_recovery.wire.tiles.bulletin import BEATS, Beat, Bulletin, Item, Position

from support.air import counting
from support.team_maps import Floor
from support.tiles import PLAN, Radio, signer, snapshot, speckled

LAST = Beat("b", BEATS, b"a secret")


def position(sequence, x=0.0, name="b"):
    unsigned = Position(
        name, Serial(1, sequence), Pose(x), Serial(1, 0), (0, 0), LAST.earlier(0).link
    )
    return Item(unsigned.signed(signer(name)).sealed)


@pytest.fixture
def board():
    exchange = Radio("al")["a"]
    exchange.hold(snapshot(speckled(0, 20), "b"))
    exchange.board.hear("l", Bulletin((position(5, 1.0),)))
    return exchange.board


def test_a_position_cannot_be_altered_or_replaced_by_an_older_one(board):
    board.hear("l", Bulletin((position(4, 2.0),)))
    sealed = bytearray(position(6, 3.0).sealed)
    sealed[-70] ^= 1
    with pytest.raises(FrameError, match="signature"):
        board.hear("l", Bulletin((Item(bytes(sealed)),)))
    assert board.position("b").pose == Pose(1.0)


@pytest.mark.parametrize(
    ("beat", "there"),
    [
        (LAST.earlier(4), True),
        (LAST.earlier(2), False),
        (LAST.earlier(2)._replace(number=4), False),
    ],
    ids=["new", "repeated", "forged"],
)
def test_only_a_robot_itself_can_show_that_it_is_still_there(board, beat, there):
    board.hear("l", Bulletin(beats=(LAST.earlier(2),)))
    board.step(20)
    board.hear("l", Bulletin((position(5, 1.0),), (beat,)))
    board.step(40)
    assert board.is_there("b") == there


def test_nothing_is_held_of_a_robot_without_a_map_or_one_that_is_forgotten(board):
    board.hear("l", Bulletin((position(5, name="c"),), (Beat("c", 1, bytes(8)),)))
    board.forget("b")
    assert not board.pulses and board.bulletin(["l"], 9999) is None


def test_signatures_checked_and_items_sent_again_are_bounded(board):
    with counting() as counts:
        board.hear("l", Bulletin(tuple(position(6 + n) for n in range(32))))
    assert counts["signatures"] <= 20
    answers = [
        board.hear("l", Bulletin(asks=("b",))) or board.bulletin(["l"], 999) for _ in range(99)
    ]
    assert sum(bool(answer and answer.items) for answer in answers) <= 33


def test_a_still_team_of_five_sends_under_200_bytes_a_second_each():
    floor = Floor("abcde", frames=dict.fromkeys("abcde", Pose()))
    floor.sees("abcde"), floor.stands("abcde", 3.0, 3.0)
    floor.talk(45)
    before = floor.robots["a"].exchange.bytes_sent
    for x, y in np.random.default_rng(0).normal(3.0, 0.008, (120, 2)):  # as a pose wanders
        floor.stands("abcde", x, y)
        floor.talk(1)
    assert floor.robots["a"].exchange.bytes_sent - before < 120 * (200 - 16)


@pytest.mark.parametrize("seed", range(2))
def test_no_position_or_ages_that_a_liar_signs_change_a_map(seed):
    floor, rng = Floor("abl"), np.random.default_rng(seed)
    false = PLAN.copy()
    false[60:70, 20:24], false[46:48, 45:60] = 100, 0
    floor.sees("ab"), floor.sees("l", false)
    floor.talk(8)
    liar = floor.robots["l"].exchange
    for _ in range(8):
        times = rng.choice([IN_VIEW, np.nan, 0, -1e30], rng.integers(0, 40, 2))
        corner = rng.choice([0, -30, 2**29, -(2**29)], 2).tolist()
        ages = Ages(Grid.at(*corner, times), rng.choice([1e-3, 0.4, 3.0, 1e6]))
        sequence = liar.round + int(rng.choice([1, 2**31]))
        liar.board.post(
            AgeNote.sign(ages, 9, liar.signer, sequence, liar.frame, whole=rng.random() < 0.5)
        )
        floor.stands("l", *rng.choice([0, 5, 1e4, -1e6], 2))
        floor.talk(3)
        assert np.array_equal(floor.levels("a"), PLAN)
