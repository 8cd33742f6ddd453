import gzip
import json
import os
import resource
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from PIL import Image

from resilient_field_recovery import limits, load_map
from resilient_field_recovery.cli.main import main
from resilient_field_recovery.lab.build import build_world
from resilient_field_recovery.lab.scenario import Scenario, load_scenario

from support import dense

HEADER = "resolution: 1\norigin: [0, 0, 0]\nnegate: 0\noccupied_thresh: 0.65\nfree_thresh: 0.2\n"


def test_simulate_writes_everything_and_equals_the_dense_reference():
    assert main(["simulate", "--robots", "30", "--rounds", "60", "--seed", "11", "--out", "o"]) == 0
    result, summary = np.load("o/result.npz"), json.loads(Path("o/summary.json").read_text())
    np.testing.assert_allclose(result["estimates"], dense.on_grid(result, 60), atol=0.01)
    assert summary["rounds"] == 60 and summary["flagged"] == [] and summary["known"] == 1
    assert 1 < summary["bytes_sent"] / (30 * 60 * 73 * 73 * 4) < 1.01
    truth = np.pad(result["truth"], 73, constant_values=np.nan)
    windows = np.array([truth[r : r + 73, c : c + 73] for r, c in result["corners"] + 73])
    errors = np.sqrt(np.nanmean((result["estimates"] - windows) ** 2, axis=(1, 2)))
    assert summary["max_rmse"] == pytest.approx(errors.max(), rel=1e-4)
    assert load_map("o/map.yaml").values.shape == result["truth"].shape
    for name in ("mesh", "error", "worst", "recovery"):
        assert np.asarray(Image.open(f"o/{name}.png").convert("L")).std() > 5


def test_a_moving_run_writes_an_animation_and_flags_its_attacker():
    assert main(["simulate", "floorplan", "--rounds", "25", "--compromised", "5"]) == 0
    assert Image.open("results/animation.gif").n_frames == 25
    assert json.loads(Path("results/summary.json").read_text())["flagged"] == [5]


def test_a_real_map_comes_back_with_its_origin_and_unknown_cells(shared):
    path = shared / "maps" / "nav2_tb3_sandbox" / "tb3_sandbox.yaml"
    words = ["--map", str(path), "--estimator", "relay", "--robots", "20", "--rounds", "8"]
    assert main(["simulate", *words, "--attack", "none"]) == 0
    saved, source = load_map("results/map.yaml"), load_map(path)
    np.testing.assert_array_equal(saved.values, source.values)
    assert saved.origin == source.origin


def test_check_exits_by_its_verdict(capsys):
    assert main(["check"]) == 0
    assert "The team holds" in capsys.readouterr().out
    assert main(["check", "--compromised", "0,1", "--json"]) == 1
    report = json.loads(capsys.readouterr().out)
    assert [0, 0] in report["outvoted"]["cells"] and report["theorem"]["smallest_eigenvalue"] == 2
    assert report == json.loads(Path("results/check.json").read_text())
    assert Image.open("results/check.png").width > 500


def test_the_shipped_paper_scenario_is_the_default():
    shipped, default = build_world(load_scenario("paper")), build_world(Scenario())
    assert load_scenario("paper").hyperparameters == Scenario().hyperparameters
    np.testing.assert_equal(vars(shipped), vars(default))


def test_a_scenario_as_people_save_it():
    Path("in").mkdir()
    text = "Estimator: LIVE\r\nloss: 1e-2\r\nrounds: '010'\r\nLaser-Log: a.log\r\nattackers:\r\n"
    Path("in/s.yaml").write_bytes(text.encode("utf-16"))
    expected = Scenario(estimator="live", loss=0.01, rounds=10, laser_log="in/a.log", seed=5)
    assert load_scenario("in/s.yaml", {"seed": "5"}) == expected


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("simulat", "did you mean 'simulate'"),
        ("simulate --round 3", "did you mean '--rounds'"),
        ("simulate --estimator realy", "did you mean 'relay'"),
        ("simulate --loss 30", "loss must be from 0 to 1"),
        ("simulate --rounds 2.5", "rounds must be a whole number"),
        ("simulate --seed", "--seed: expected one argument"),
        ("simulate --robots 9 --attackers 10", "only 9 robots"),
        ("simulate --map gone.yaml", "cannot read gone.yaml"),
        ("simulate florplan", "did you mean 'floorplan.yaml'"),
        ("simulate typo.yaml", "typo.yaml: unknown setting 'atack'; did you mean 'attack'"),
        ("simulate --out typo.yaml", "cannot write in typo.yaml: it is a file"),
        ("simulate --out /proc/nowhere", "cannot write in /proc/nowhere"),
        ("simulate --positions [[1,2],[3]]", "positions must be pairs"),
        ("mesh --shard 2/2", "shard must be i/n"),
        ("keygen ../a", "not a robot's name"),
    ],
)
def test_a_mistake_gets_one_line_with_the_fix(capsys, words, message):
    Path("typo.yaml").write_text("atack: erase")
    assert main(words.split()) == 2
    [line] = capsys.readouterr().err.splitlines()
    assert message in line


@pytest.mark.skipif(sys.platform != "linux", reason="needs an address space limit")
def test_input_just_past_each_limit_is_refused_under_a_memory_cap():
    Path("wide.pgm").write_bytes(b"P5 8001 8000 255\n")
    Path("bomb.log").write_bytes(gzip.compress(bytes(2**20), 1) * 257)
    Path("beams.log").write_text(f"FLASER {limits.BEAMS + 1} 1 2")
    sizes = {
        "long.pgm": limits.IMAGE_BYTES,
        "big.yaml": limits.YAML_BYTES,
        "big.log": limits.LOG_BYTES,
    }
    for name, limit in sizes.items():
        with open(name, "wb") as file:
            file.truncate(limit + 1)
    for name in ("wide", "long"):
        Path(f"{name}.yaml").write_text(f"image: {name}.pgm\n{HEADER}")
    cases = {
        "--map wide.yaml": "64,000,000",
        "--map long.yaml": f"{limits.IMAGE_BYTES:,}",
        "big.yaml": f"{limits.YAML_BYTES:,}",
        "--laser-log big.log": f"{limits.LOG_BYTES:,}",
        "--laser-log bomb.log": f"{limits.LOG_BYTES:,}",
        "--laser-log beams.log": f"{limits.BEAMS:,}",
        "--robots 20001": "20,000",
        "--rounds 1000001": "1,000,000",
        "--window-cells 2049": "2,048",
        "--window-cells 791": "250,000,000",
        "--robots 1415 --radio-range 999": "1,000,000",
    }
    script = (
        "import sys; from resilient_field_recovery.cli.main import main\n"
        "for words in sys.argv[1:]: assert main(['simulate', *words.split()]) == 2"
    )
    done = subprocess.run(
        [sys.executable, "-c", script, *cases],
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_DATA, (2**29, 2**29)),
        env=os.environ | {"OPENBLAS_NUM_THREADS": "1"},
        capture_output=True,
        text=True,
        check=True,
    )
    for line, limit in zip(done.stderr.splitlines(), cases.values(), strict=True):
        assert limit in line


def test_a_full_disk_is_reported_before_the_run(monkeypatch, capsys):
    monkeypatch.setattr(os, "statvfs", lambda _: os.statvfs_result((4096, 4096, 9, 9, 9, *[0] * 5)))
    assert main(["simulate", "--rounds", "1000000"]) == 2
    assert "no space in results" in capsys.readouterr().err
