import numpy as np
from PIL import Image

from resilient_field_recovery import load_map
from resilient_field_recovery.cli.main import main
from resilient_field_recovery.grid.pose import Pose
from resilient_field_recovery.grid.resample import Raster
from resilient_field_recovery.lab.demo import run as demo
from resilient_field_recovery.lab.demo.animation import save_demo
from resilient_field_recovery.lab.terrain import floor_plan
from resilient_field_recovery.merging.merger import Merger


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


def test_the_building_fills_the_picture_however_wide_its_unknown_border(tmp_path):
    plan = floor_plan(0.1, np.random.default_rng(0)).astype(bool) * np.int8(100)
    merger = Merger({}, own="a")
    merger.atlas.update("a", Raster(np.pad(plan, 120, constant_values=-1), 0.1, Pose()))
    save_demo([demo.Moment(0.0, {}, {}, merger.merged)], tmp_path / "film.gif")
    with Image.open(tmp_path / "film.gif") as film:
        walls = np.asarray(film.convert("L"))[50:, 400:] < 60
    assert np.ptp(np.flatnonzero(walls.any(axis=0))) > 0.8 * walls.shape[1]
