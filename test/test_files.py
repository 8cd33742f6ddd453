"""Reading YAML of any shape, odd paths, and what a killed save leaves."""

import base64
import os
import random
import signal
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import yaml

from resilient_field_recovery import InputError, Map, limits, load_map, save_map, yaml_text
from resilient_field_recovery.cli.main import main
from resilient_field_recovery.files import atomic, prepare_folder, read_yaml, write_yaml
from resilient_field_recovery.lab.scenario import load_scenario
from resilient_field_recovery.parameters.robot import RobotSettings
from resilient_field_recovery.parameters.team_file import TeamFile
from resilient_field_recovery.wire.roster import Roster

from support.hostile_yaml import HOSTILE

SMALL = Map(np.array([[0, 255, np.nan]]), 0.05)


def written(text):
    Path("f.yaml").write_text(text, encoding="utf-8")
    return Path("f.yaml")


@pytest.mark.parametrize("shape", HOSTILE)
def test_hostile_yaml_is_refused_in_one_short_line(shape):
    make, cause = HOSTILE[shape]
    Path("f.yaml").write_bytes(make())
    with pytest.raises(InputError, match=cause) as refusal:
        load_scenario("f.yaml")
    assert len(str(refusal.value)) < 1000


def test_the_largest_roster_opens():
    keys = [n.to_bytes(32, "big") for n in range(limits.ROBOTS)]
    lines = [f"  {'r' * 94}{n}: {base64.b64encode(key).decode()}\n" for n, key in enumerate(keys)]
    revoked = [f"- {base64.b64encode(key).decode()}\n" for key in keys[1:]]
    roster = Roster.load(written("".join(["robots:\n", *lines, "revoked:\n", *revoked])))
    assert list(roster.robots.values()) == keys and roster.revoked == keys[1:]


@pytest.mark.parametrize("quote", ["", "'"])
def test_the_largest_scenario_opens(quote):
    places = [[n // 200, n % 200] for n in range(limits.ROBOTS)]
    written(f"positions: {quote}{places}{quote}\ncompromised: {list(range(limits.ROBOTS))}")
    assert list(map(list, load_scenario("f.yaml").positions)) == places


def test_the_largest_team_file_opens():
    entry = "{scan_topic: scan, sensor_pose: [0.1, 0, 0], start_pose: [%d, 0, 0]}"
    lines = [f"  robot_{n}: {entry % n}\n" for n in range(limits.ROBOTS)]
    written("".join(["radio_range: 10\nrobots:\n", *lines]))
    assert TeamFile("f.yaml").values(RobotSettings, "robot_19999")["start_pose"] == (19999, 0, 0)


@pytest.fixture(params=["libyaml", "python"])
def _either_parser(request, monkeypatch):
    if request.param == "python":
        monkeypatch.setattr(yaml_text, "_Parser", yaml.BaseLoader)


@pytest.mark.usefixtures("_either_parser")
def test_aliases_and_every_style_read_as_pyyaml_reads_them():
    text = (
        "%YAML 1.1\n---\na: &x [1, {b: &y '010'}]\nc: *x\n? d\n: - *y\n  - !!float 1\n"
        'e: |\n  one\n  two\nf: "\\t é"\ng:\nh: {}\n...\n'
    )
    assert read_yaml(written(text)) == yaml.load(text, yaml.BaseLoader)


def test_merged_keys_read_as_pyyaml_reads_them():
    text = "a: &a {x: p, y: q}\nb: &b {y: r, <<: *a}\nc: {<<: [*b, *a, {z: s}], x: t}\n"
    assert read_yaml(written(text)) == yaml.safe_load(text)


@pytest.mark.parametrize(
    ("text", "cause"), [("a: {<<: b}", "takes a mapping"), ("```yaml\na: 1\n```\n", "code fence")]
)
def test_a_slip_is_named(text, cause):
    with pytest.raises(InputError, match=cause):
        read_yaml(written(text))


@pytest.mark.usefixtures("_either_parser")
def test_tabs_and_no_break_spaces_count_only_inside_a_value():
    text = "é😀:\xa0a,\xa0b\xa0\t# c\r\nq:\t'it''s:\xa0\tx'\nl:\n\xa0\xa0- [1,\xa0[2,\t3]]\xa0\n"
    expected = {"é😀": "a,\xa0b", "q": "it's:\xa0\tx", "l": [["1", ["2", "3"]]]}
    assert read_yaml(written(text)) == expected


def test_any_name_survives_save_and_load():
    rng, letters = (
        random.Random(0),
        "a1,:#-~?*&!|>%@`'\"\\[]{}. \t\n\r\xa0\x85\x7f\u2028\ufeff\ufffdé😀",
    )
    names = ["a,\xa0b", " a ", "null", "x" * 250, "é" * 125, "a b " * 50, "a.0123456789ab"]
    names += ["".join(rng.choices(letters, k=rng.randint(1, 6))) + "x" for _ in range(60)]
    for number, name in enumerate([*names, os.fsdecode(b"K\xfcche")]):
        path = Path(str(number), f"{name}.yaml")
        path.parent.mkdir()
        for _ in ("new", "again"):
            save_map(path, SMALL)
        np.testing.assert_array_equal(load_map(path).values, SMALL.values, name)
        image = yaml.safe_load(path.read_bytes())["image"]  # as any other program finds it
        assert sorted(os.listdir(path.parent)) == sorted([path.name, image])


@pytest.mark.parametrize("name", ["a\0b.yaml", "~\0/a.yaml", "\ud800.yaml", "a/" * 3000 + ".yaml"])
def test_an_impossible_path_is_bad_input_wherever_it_is_given(name, capsys):
    calls = [load_map, TeamFile, lambda name: save_map(name, SMALL)]
    calls += [lambda name: write_yaml(Path(name), {}), lambda name: prepare_folder(Path(name))]
    for call in calls:
        with pytest.raises(InputError, match="path"):
            call(name)
    commands = ["simulate", "simulate --map", "simulate --laser-log", "simulate --out", "check"]
    for words in [*commands, "keygen a --out", "robot --team", "gazebo --map"]:
        assert main([*words.split(), name]) == 2, words
    assert "Traceback" not in capsys.readouterr().err


@pytest.mark.parametrize(
    ("key", "read"),
    [("image", load_map), ("map", load_scenario), ("laser_log", load_scenario), ("keys", TeamFile)],
)
@pytest.mark.parametrize("name", ["a\\0b", "~\\0/a"])
def test_a_nul_in_a_path_inside_a_file_is_bad_input(key, read, name):
    rest = {
        load_map: "resolution: 1\norigin: [0, 0, 0]\nnegate: 0\noccupied_thresh: 1\nfree_thresh: 0",
        TeamFile: "robots: [a]",
    }
    written(f'{key}: "{name}"\n{rest.get(read, "")}')
    with pytest.raises(InputError, match="NUL"):
        read("f.yaml")


def test_the_home_of_an_unknown_user_is_a_plain_folder_name():
    assert main(["keygen", "a", "--out", "~no_such_user"]) == 0
    assert Path("~no_such_user/a.key").exists()


KILLED_SAVES = """
import itertools, os, signal, numpy
from resilient_field_recovery import Map, save_map

for steps in range(4):
    for folder in ("first", "later"):
        if os.fork() == 0:
            calls, replace = itertools.count(), os.replace
            kill = lambda: os.kill(os.getpid(), signal.SIGKILL)
            os.replace = lambda *names: kill() if next(calls) == steps else replace(*names)
            save_map(f"{folder}{steps}/m.yaml", Map(numpy.zeros((2, 2)), 0.1))
            os._exit(0)
        print(os.waitstatus_to_exitcode(os.wait()[1]))
"""


def test_the_next_save_clears_up_after_one_that_was_killed_at_any_step():
    folders = [Path(f"{kind}{steps}") for kind in ("first", "later") for steps in range(4)]
    for folder in folders:
        folder.mkdir()
        if "later" in folder.name:
            save_map(folder / "m.yaml", SMALL)
    statuses = subprocess.check_output([sys.executable, "-c", KILLED_SAVES]).split()
    assert list(map(int, statuses)) == [-signal.SIGKILL] * 8
    for folder in folders:
        assert list(folder.glob(".*.part"))
        if (folder / "m.yaml").exists():
            kept = load_map(folder / "m.yaml")
            assert (kept.values.shape, kept.resolution) in [((1, 3), 0.05), ((2, 2), 0.1)]
        save_map(folder / "m.yaml", SMALL)
        assert sorted(os.listdir(folder)) == ["m.pgm", "m.yaml"]


def test_clearing_up_spares_a_save_in_progress_and_other_files():
    others = ["film.part", ".film.part", "m.0123456789ab.pgm"]
    for name in [*others, ".result.npz.0123abcd.part"]:
        Path(name).write_text("mine")
    with atomic(Path("slow")) as file:
        prepare_folder(Path())
        assert not Path(".result.npz.0123abcd.part").exists()
        save_map("m.yaml", SMALL)
        file.write(b"whole")
    assert sorted(os.listdir()) == sorted([*others, "m.pgm", "m.yaml", "slow"])
