import numpy as np
import pytest

from resilient_field_recovery.grid.ages import Ages
from resilient_field_recovery.grid.cells import Grid
from resilient_field_recovery.peers.flood import Flood
from resilient_field_recovery.wire.ages import AgeNote, AgeNotes
from resilient_field_recovery.wire.fields import FrameError
from resilient_field_recovery.wire.frame import Signer

from support.air import counting
from support.tiles import checker, signer


def notes(sequence, by=None, corner=0):
    ages = Ages(Grid.at(corner, corner, np.zeros((2, 2))), 0.4)
    return AgeNotes((AgeNote.sign(ages, 0, by or signer("b"), sequence).sealed,))


def test_a_note_is_passed_on_once_outlasts_an_older_one_and_expires():
    flood = Flood("a", checker(), 10)
    for sequence in (5, 5, 4):
        flood.receive("l", notes(sequence))
    assert flood.send(speaking=True) == notes(5) and not flood.send(speaking=True)
    flood.step(11, [])
    assert not flood.held


def test_a_note_that_is_altered_or_about_another_place_is_not_held():
    flood, sealed = Flood("a", checker(), 10), notes(5).notes[0]
    flood.receive("l", notes(4, corner=100))
    with pytest.raises(FrameError, match="signature"):
        flood.receive("l", AgeNotes((sealed[:-1] + bytes([sealed[-1] ^ 1]),)))
    assert not flood.held


def test_the_notes_checked_and_held_are_bounded():
    flood = Flood("a", checker(), 999)
    with counting() as counts:
        for sequence in range(40):
            flood.receive("l", notes(sequence))
    assert counts["signatures"] == 16
    flood = Flood("a", checker(keyed=False), 999)
    for number in range(300):
        flood.receive(f"l{number}", notes(1, Signer(f"r{number}", 0.05)))
    assert len(flood.held) == 256
