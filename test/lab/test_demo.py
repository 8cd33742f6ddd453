import numpy as np
from PIL import Image

from resilient_field_recovery import load_map
from resilient_field_recovery.cli.main import main
from resilient_field_recovery.lab.demo import run as demo
from resilient_field_recovery.lab.terrain import floor_plan


def test_the_demo_finds_the_building_and_names_the_liar(monkeypatch, tmp_path, capsys):
    monkeypatch.setattr(demo, "_MOMENTS", 2)
    monkeypatch.setattr(demo, "_INTERVAL", 45.0)
    assert main(["demo", "--out", str(tmp_path)]) == 0
    told = capsys.readouterr().out
    assert [line.split()[2] for line in told.splitlines() if "left out" in line] == ["d"]
    assert "opens 0.0% of walls" in told
    free = np.count_nonzero(load_map(tmp_path / "team_map.yaml").values == 0)
    assert 0.95 < free / np.count_nonzero(floor_plan(0.05, np.random.default_rng(0)) == 0) < 1.05
    with Image.open(tmp_path / "team_map.gif") as film:
        assert film.n_frames == 4
