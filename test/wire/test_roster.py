"""Rosters that are damaged, signed, and passed from robot to robot."""

import shutil
from pathlib import Path

import pytest

from resilient_field_recovery import InputError
from resilient_field_recovery.peers.roster_relay import RosterRelay
from resilient_field_recovery.wire.keys import enrol, load_key, renew, revoke, start_signing
from resilient_field_recovery.wire.roster import Roster

from support.broadcast import Broadcasts
from support.tiles import KEYS

FILE = Path("keys/roster.yaml")


def signed(*names, folder=FILE.parent):
    enrol(folder, names)
    start_signing(folder)
    return Roster.load(folder / FILE.name)


@pytest.mark.parametrize("harm", ["cut", "changed"])
def test_a_roster_with_any_one_fault_is_refused_or_has_the_same_keys(harm):
    signed("a", "b", "c"), revoke(FILE.parent, ["c"])
    whole, text, refused = Roster.load(FILE), FILE.read_text(), 0
    for at, letter in enumerate(text):
        other = "B" if letter != "B" else "C"
        FILE.write_text(text[:at] + (other + text[at + 1 :]) * (harm == "changed"))
        try:
            assert Roster.load(FILE).for_checker() == whole.for_checker(), at
        except InputError:
            refused += 1
    assert refused > len(text) / 2


def test_a_person_may_take_a_line_out_and_is_told_how_to_change_one():
    signed("a", "b")
    lines = FILE.read_text().splitlines()
    FILE.write_text("\r\n".join(line for line in lines if not line.startswith("  b:")))
    assert list(Roster.load(FILE).robots) == ["a"]
    FILE.write_text("\n".join(lines).replace("  b:", "  c:"))
    with pytest.raises(InputError, match=r"line 5: .* delete the comment at its end"):
        Roster.load(FILE)


def test_only_a_later_roster_from_the_same_signer_takes_over():
    first, second, strangers = signed("a"), signed("b"), signed("a", "x", folder=Path("other"))
    assert first.successor(second.packed()) == second
    assert second.successor(first.packed()) is None and first.successor(first.packed()) is None
    assert first.successor(strangers.signed(load_key(Path("keys/a.key"))).packed()) is None
    assert Roster({}, []).successor(second.packed()) is None
    packed = second.packed()
    for at in range(len(packed)):
        assert first.successor(packed[:at] + bytes([packed[at] ^ 1]) + packed[at + 1 :]) is None
        assert first.successor(packed[:at]) is None


def test_a_roster_that_is_changed_on_a_robot_is_not_taken_back_by_the_team():
    before = signed("a", "b")
    shutil.copytree("keys", "robot", ignore=shutil.ignore_patterns("*.signing"))
    revoke(Path("robot"), ["b"])
    assert Roster.load(Path("robot/roster.yaml")).successor(signed("c").packed()) is None
    assert before.successor(Roster.load(FILE).packed())


def test_a_roster_that_was_edited_by_hand_is_signed_again():
    before = signed("a", "b")
    FILE.write_text("".join(x for x in FILE.read_text().splitlines(True) if "  b:" not in x))
    assert list(before.successor(signed().packed()).robots) == ["a"]


def test_a_new_key_keeps_the_old_one_for_maps_until_the_robot_is_revoked():
    old, text = signed("a").robots["a"], Path("keys/a.key").read_text()
    renew(FILE.parent, "a", keep_maps=True)
    accepted, _, former = Roster.load(FILE).for_checker()
    assert accepted["a"] != old and former == {"a": [old]}
    assert Path("keys/a.key.old").read_text() == text
    renew(FILE.parent, "a", keep_maps=False)
    roster = Roster.load(FILE)
    assert roster.revoked == [accepted["a"], old] and not roster.former and "a" in roster.accepted()
    assert Path("keys/a.key.old").read_text() == text and Path("keys/a.key.old1").exists()


def test_a_robot_that_was_off_gets_the_new_roster_at_once_and_an_idle_team_is_quiet():
    old, new, air = signed("a"), signed("b"), Broadcasts()
    awake = RosterRelay(air)
    assert not any(awake.step(new) for _ in range(320))
    assert 10 <= len(air.sent) <= 15
    late = RosterRelay(air)
    assert (late.step(old), awake.step(new), late.step(old)) == (None, None, new)


def test_a_roster_that_nobody_signed_is_neither_offered_nor_replaced():
    relay = RosterRelay(air := Broadcasts())
    air.tell_all("rosters", Roster({}, []).signed(KEYS["a"]).packed())
    assert relay.step(Roster({}, [])) is None and len(air.sent) == 1
