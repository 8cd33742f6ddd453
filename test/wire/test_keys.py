import time
from pathlib import Path

import pytest

from resilient_field_recovery import InputError
from resilient_field_recovery.cli.main import main
from resilient_field_recovery.wire.frame import Checker, Serial
from resilient_field_recovery.wire.freshness import Freshness, WallClock, next_boot
from resilient_field_recovery.wire.keys import enrol, load_key, revoke
from resilient_field_recovery.wire.roster import Roster, public_bytes

ROSTER = Path("keys/roster.yaml")


def test_keys_are_private_and_never_overwritten():
    assert main(["keygen", "--robots", "2"]) == 0
    first = Path("keys/robot_0.key").read_bytes()
    Path("keys/robot_1.key").unlink()  # moved to its robot
    before = Roster.load(ROSTER).robots
    assert main(["keygen", "--robots", "2", "/fleet/no"]) == 0
    assert Path("keys/robot_0.key").read_bytes() == first
    assert Path("keys/fleet.no.key").stat().st_mode & 0o777 == 0o600
    newcomer = public_bytes(load_key(Path("keys/fleet.no.key")))
    assert Roster.load(ROSTER).accepted() == before | {"fleet/no": newcomer}


def test_a_revoked_key_stays_revoked_and_its_robot_can_get_another(capsys):
    main(["keygen", "a", "b"])
    old = Roster.load(ROSTER).robots["a"]
    assert main(["keygen", "--revoke", "a"]) == 0
    assert list(Roster.load(ROSTER).accepted()) == ["b"]
    assert main(["keygen", "a"]) == 2
    assert "is revoked" in capsys.readouterr().err
    Path("keys/a.key").unlink()
    assert main(["keygen", "a"]) == 0
    roster = Roster.load(ROSTER)
    assert roster.revoked == [old] and roster.accepted()["a"] != old


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("version: 2\nrobots: {}", "version '2' is unknown"),
        ("robots: {a: abc}", "not an Ed25519 public key"),
        ("robots: [a]", "not a roster"),
        ("robots: {}\nrevoked: a", "not a roster"),
        (f"robots: {{a-b: {'A' * 43}=}}", "not a robot's name"),
        (f"robots: {{{'a' * 101}: {'A' * 43}=}}", "not a robot's name"),
        ("robots: {}\nrevokd: []", "did you mean 'revoked'"),
        (f"robots: {{a: {'A' * 43}=, b: {'A' * 43}=}}", "share a key"),
    ],
)
def test_a_bad_roster_names_its_cause(text, message):
    Path("r.yaml").write_text(text)
    with pytest.raises(InputError, match=message):
        Roster.load(Path("r.yaml"))


def test_a_roster_that_is_cut_short_anywhere_is_refused_and_one_edited_by_hand_is_not():
    enrol(Path(), ["a", "b", "c"]), revoke(Path(), ["b"]), revoke(Path(), ["c"], retire=True)
    whole, path = Path("roster.yaml").read_text(), Path("half.yaml")
    for size in range(len(whole) - 1):
        path.write_text(whole[:size])
        with pytest.raises(InputError):
            Roster.load(path)
    path.write_text(whole.replace("  a:", "  # a:").replace("\n", "\r\n"), "utf-16")
    assert list(Roster.load(path).robots) == ["b", "c"]


def test_a_restart_is_accepted_and_a_replay_never():
    freshness = Freshness(Checker(1, 1, {}), patience=5)
    offers = [((1, 50), 0), ((1, 50), 1), ((2, 0), 2), ((1, 51), 3), ((1, 52), 9999)]
    accepted = [freshness.accept("a", Serial(*serial), now) for serial, now in offers]
    assert accepted == [True, False, True, False, False]


def test_without_a_roster_one_huge_serial_does_not_shut_a_robot_out():
    freshness = Freshness(Checker(1, 1), patience=5)
    freshness.accept("a", Serial(2**63, 0), 0)
    assert [freshness.accept("a", Serial(1, now), now) for now in (5, 6)] == [False, True]


def test_boot_numbers_rise_though_the_clock_is_reset(monkeypatch):
    first = next_boot(Path("state/a.boot"))
    monkeypatch.setattr(time, "time_ns", lambda: 0)
    assert next_boot(Path("state/a.boot")) == first + 1


@pytest.mark.parametrize("text", ["junk", "-5", str(2**63)])
def test_a_damaged_boot_file_is_passed_over(text):
    Path("a.boot").write_text(text)
    assert abs(next_boot(Path("a.boot")) - time.time_ns()) < 3600e9


def test_the_clock_follows_steps_forward_and_none_back(monkeypatch):
    monkeypatch.setattr(time, "monotonic_ns", lambda: 7)
    monkeypatch.setattr(time, "time_ns", iter([100, 500, 200, 200]).__next__)
    clock = WallClock(100)
    assert [clock.now(), clock.now()] == [500, 500]
    assert not clock.was_reset and WallClock(300).was_reset


def test_a_key_file_cannot_replace_the_key_in_force():
    enrol(Path("keys"), ["a"])
    enrol(Path("other"), ["a"])
    Path("other/a.key").replace("keys/a.key")
    with pytest.raises(InputError, match="revoke a first"):
        enrol(Path("keys"), ["a"])


def test_a_retired_key_holds_for_maps_alone_until_its_robot_is_revoked_or_comes_back(capsys):
    def keys(*words):
        assert main(["keygen", *words]) == 0
        roster = Roster.load(ROSTER)
        return list(roster.accepted()), list(roster.for_maps_only())

    keys("a", "b")
    assert keys("--retire", "b") == (["a"], ["b"]) and "keeps their maps" in capsys.readouterr().out
    assert keys("b") == (["a", "b"], [])
    keys("--retire", "b")
    assert keys("--revoke", "b") == (["a"], []) and "drops their maps" in capsys.readouterr().out


def test_only_a_member_is_revoked_and_only_once():
    enrol(Path("keys"), ["alpha"])
    with pytest.raises(InputError, match="did you mean 'alpha'"):
        revoke(Path("keys"), ["alpa"])
    revoke(Path("keys"), ["alpha", "alpha"])
    assert len(Roster.load(ROSTER).revoked) == 1


def test_a_key_must_be_one_and_should_be_private(caplog):
    enrol(Path("keys"), ["a"])
    with pytest.raises(InputError, match="not an Ed25519 private key"):
        load_key(ROSTER)
    load_key(path := Path("keys/a.key"))
    assert not caplog.text
    path.chmod(0o640)
    load_key(path)
    assert "chmod 600" in caplog.text
