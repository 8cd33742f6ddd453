"""The table and the faults, from answers that are written by hand."""

import json
import zipfile
from pathlib import Path
from types import SimpleNamespace

import pytest

from resilient_field_recovery import load_map
from resilient_field_recovery.cli.bug_report import Replay, write_report
from resilient_field_recovery.cli.main import main
from resilient_field_recovery.cli.status.faults import faults_of
from resilient_field_recovery.cli.status.picture import draw
from resilient_field_recovery.cli.status.survey import rows_of
from resilient_field_recovery.cli.status.table import as_text
from resilient_field_recovery.grid.pose import Pose
from resilient_field_recovery.parameters.team_map import TeamMapSettings
from resilient_field_recovery.settings import shown
from resilient_field_recovery.team_map.status import (
    DiagnosticLine,
    HeldMap,
    MapView,
    RobotStatus,
    Version,
)
from resilient_field_recovery.wire.frame import Serial

from support.tiles import FRAMES, PLAN, WIDTH, part

HERE = SimpleNamespace(roster=SimpleNamespace(digest="new"), why_silent=lambda: "no multicast")
SIGNED = [Version(Serial(1, 5 * second), 100.0 - second) for second in (10, 60, 98)]
GOOD = HeldMap(SIGNED[-1], "", "confirmed", distrusted=False, disputed=False)


def answer(name, maps=(), hears="abc", **changes):
    held = {other: GOOD for other in "abc" if other != name} | dict(maps)
    usual = RobotStatus("1+x", "new", False, "", 1.0, 0.4, list(hears), SIGNED, held, [], {})
    return {name: usual._replace(**changes)}


def table(*answers):
    """Each robot's cells, and the faults."""
    statuses = {name: status for one in answers for name, status in one.items()}
    rows = rows_of("abc", statuses)
    faults = faults_of(rows, statuses, HERE)
    lines = as_text(rows, faults).splitlines()
    cells = [[cell.strip() for cell in line.split("  ") if cell] for line in lines[1:4]]
    assert (lines[-1] == "All is well.") == (not faults) and all(one.next for one in faults)
    return {name: rest for name, *rest in cells}, faults


def test_a_team_that_is_well():
    cells, faults = table(*map(answer, "abc"))
    assert cells["b"] == ["yes", "confirmed", "yes", "0 s", "1 s ago", "-", "1+x"] and not faults


def test_a_robot_that_is_off_is_one_fault_and_its_map_has_an_age():
    old = {"c": GOOD._replace(version=Version(Serial(1, 0), 50_400.0))}
    missed = [DiagnosticLine("neighbours", 1, "no answer from: c", {"c": "silent"})]
    cells, [fault] = table(*(answer(name, old, "ab", lines=missed) for name in "ab"))
    assert cells["c"] == ["no", "confirmed", "yes", "14 h", "-", "-", "-"]
    assert fault.text == "c: not heard" and fault.next.startswith("Switch it on")
    assert table()[1][0].reasons == ["no multicast"]


def test_an_older_release_is_heard_by_its_team_mates_alone():
    cells, [fault] = table(answer("a"), answer("b"))
    assert cells["c"][0] == "by team-mates" and "upgrade it" in fault.next


def test_a_liar_is_distrusted_whatever_it_says_and_its_word_on_the_others_is_counted():
    said = [DiagnosticLine("others", 1, "distrusts: c", {"c": "it adds 40 m of wall"})]
    honest = [answer(name, {"c": GOOD._replace(distrusted=True)}, lines=said) for name in "ab"]
    slander = {"a": GOOD._replace(placement="\N{SNOWMAN}"), "c": GOOD}
    cells, [fault] = table(*honest, answer("c", slander))
    assert cells["c"][2] == "distrusted by a, b" and cells["a"][1:3] == [
        "confirmed by 1 of 2",
        "yes",
    ]
    assert (fault.text, fault.reasons) == ("a, b say: distrusts: c", ["c: it adds 40 m of wall"])
    assert "retire --revoke" in fault.next


@pytest.mark.parametrize(
    ("held", "late"),
    [
        *zip(SIGNED, ["40 s", "2 s", "0 s"], strict=True),
        (Version(Serial(1, 0), 1e9), "100 s"),  # on a clock that is far off
    ],
)
def test_a_map_is_late_from_when_a_newer_one_was_signed(held, late):
    cells, faults = table(answer("a", {"c": GOOD._replace(version=held)}), *map(answer, "bc"))
    assert cells["c"][3] == late and len(faults) == (late in ("40 s", "100 s"))


@pytest.mark.parametrize("signed", [[], [Version(Serial(2, 9), 1.0)]])
def test_yesterday_s_map_is_not_late_for_a_robot_that_has_just_started(signed):
    old = {"c": GOOD._replace(version=Version(Serial(1, 7), 50_000.0))}
    assert table(answer("a", old), answer("b", old), answer("c", signed=signed))[1] == []


@pytest.mark.parametrize(
    "changes",
    [
        {"starting": True},
        {"roster": "old"},
        {"maps": {"c": GOOD._replace(placement="assumed")}},
        {"lines": [DiagnosticLine("of a later release", 1, "trouble", {})]},
        {"lines": [DiagnosticLine("neighbours", 1, "no answer from: c", {"c": "silent"})]},
    ],
    ids=range(5),
)
def test_anything_short_of_well_is_a_fault(changes):
    assert len(table(answer("a", **changes), answer("b"), answer("c"))[1]) == 1


def test_a_robot_on_another_floor_need_not_be_placed():
    upstairs = {"c": GOOD._replace(floor="2", placement="no")}
    apart = {name: GOOD._replace(placement="no") for name in "ab"}
    cells, faults = table(
        answer("a", upstairs), answer("b", upstairs), answer("c", apart, floor="2")
    )
    assert (cells["c"][1], cells["c"][5], cells["a"][1], faults) == ("-", "2", "confirmed", [])


def test_a_picture_takes_any_names():
    view = MapView(part(0, 60), {"a": Pose(1, 1)}, {"$\\frac$ 厨房": Pose(1e18, 2)}, {})
    assert draw(view, view.raster, "a", ["a"]).startswith(b"\x89PNG")


def test_the_secrets_of_an_endpoint_are_not_shown():
    settings = TeamMapSettings(connect=("tls/a:1#connect_private_key_base64=abc", "tcp/b:2"))
    assert shown(settings)["connect"] == "tls/a:1, tcp/b:2"


def report(starts=(), **changes):
    """b has too little in common with a to be placed without its start pose."""
    maps = {"0": part(0, 100), "1": part(100, WIDTH, FRAMES["b"])}
    replay = Replay("a", ["a", "b"], {name: FRAMES[name] for name in starts}, False, "open", [])
    write_report(Path("report.zip"), {}, replay._replace(**changes), maps, {})


@pytest.mark.parametrize(("starts", "status"), [("ab", 0), ("", 1)])
def test_a_report_is_replayed_with_its_robot_s_settings(starts, status):
    report(starts, keep_walls=["b"])
    assert main(["merge", "report.zip", "--out", "out"]) == status
    floor = (PLAN[:, : 100 if status else WIDTH] == 0).sum()
    assert (load_map("out/map.yaml").values == 0).sum() == pytest.approx(floor, rel=0.03)


def rewrite(name, change):
    with zipfile.ZipFile("report.zip") as archive:
        members = {one: archive.read(one) for one in archive.namelist()}
    with zipfile.ZipFile("report.zip", "w") as archive:
        for one, data in (members | {name: change(members[name])}).items():
            archive.writestr(one, data)


@pytest.mark.parametrize(
    ("harm", "message"),
    [
        (lambda: report(maps=[]), "has no maps"),
        (lambda: report(maps=["a", "b", "c"]), "is damaged"),
        (lambda: report(doors="ajar"), "is damaged"),
        (lambda: report(maps=["a"] * 201), "over the limit"),
        (lambda: Path("report.zip").write_bytes(Path("report.zip").read_bytes()[:999]), "damaged"),
        (lambda: rewrite("report.json", lambda _: json.dumps({"version": 2})), "version"),
        (lambda: rewrite("report.json", lambda _: "[1]"), "is damaged"),
    ],
    ids=range(7),
)
def test_a_bad_report_is_named(capsys, harm, message):
    report(), harm()
    assert main(["merge", "report.zip", "--out", "out"]) == 2
    assert message in capsys.readouterr().err


def test_a_report_cannot_unpack_to_any_size(monkeypatch, capsys):
    report("ab")
    monkeypatch.setattr("resilient_field_recovery.cli.bug_report.MAX_CELLS", PLAN.size - 1)
    assert main(["merge", "report.zip", "--out", "out"]) == 2
    assert "cells in all its maps" in capsys.readouterr().err


def test_a_report_cannot_have_another_file_read_as_its_image():
    report("ab")
    rewrite("maps/0.yaml", lambda text: text.replace(b"0.pgm", str(Path.cwd() / "x").encode()))
    Path("x").write_text("no image")
    assert main(["merge", "report.zip", "--out", "out"]) == 0


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["--picture", "map.jpg"], "must end in .png"),
        (["--picture", "mine.png"], "will not replace"),
        (["--report", "mine.zip"], "will not replace"),
        (["--robot", "aa"], "did you mean 'a'"),
        (["--wait", "nan"], "--wait"),
        (["plain.yaml"], "starts none"),
        (["keyless.yaml"], "no key that is in force"),
    ],
)
def test_bad_input_is_named_before_anything_is_asked(capsys, words, message):
    main(["init", "a", "--kind=simulated"])
    Path("plain.yaml").write_text("robots: [a]")
    Path("keyless.yaml").write_text("{robots: [z], store: s, keys: team/keys}")
    Path("mine.png").write_text("mine"), Path("mine.zip").write_text("mine")
    assert main(["status", *words]) == 2 and message in capsys.readouterr().err
