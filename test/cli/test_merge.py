"""`field-recovery merge`, from files to files."""

import json
import math
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from PIL import Image

from benchmarks.merge_maps import RUNS
from resilient_field_recovery import limits
from resilient_field_recovery.cli.main import main
from resilient_field_recovery.grid.cells import Grid, to_levels, to_values
from resilient_field_recovery.grid.mapfile import Map, load_map, save_map
from resilient_field_recovery.grid.pose import Pose
from resilient_field_recovery.grid.resample import Raster
from resilient_field_recovery.lab.analysis.routes import Routes

from support.buildings import (
    CELL,
    FRAMES,
    bent,
    drift,
    furnished,
    gutted,
    level_at,
    off,
    office,
    room,
    seen,
    striped,
    with_a_side_room,
)
from support.tiles import like_wings

PLAN = office()
TURNS = [Pose(yaw=math.radians(degrees)) for degrees in (0, 2, -2, 2, -2)]


def saved(*rasters):
    files = [f"{name}.yaml" for name in "abcde"[: len(rasters)]]
    for file, one in zip(files, rasters, strict=True):
        save_map(file, Map(to_values(one.levels), one.resolution, one.origin))
    return files


def merge(*words):
    status = main(["merge", *map(str, words), "--out", "out"])
    return status, json.loads(Path("out/merge.json").read_text())["maps"]


def result():
    made = load_map("out/map.yaml")
    return Raster(to_levels(made.values), made.resolution, Pose(*made.origin))


def score():
    made = result()
    levels = Grid.at(round(made.origin.y / CELL), round(made.origin.x / CELL), made.levels)
    return Routes(Grid.at(0, 0, PLAN), CELL, 10_000).score(levels)


def test_three_maps_of_which_the_second_meets_only_the_third(capsys):
    parts = seen(PLAN, right=11), seen(PLAN, 13, 99, FRAMES[1], 0.05), seen(PLAN, 4, 20, FRAMES[2])
    status, maps = merge(*saved(*parts))
    assert (status, maps[0]["pose"]) == (0, [0, 0, 0])
    assert max(off(entry["pose"], frame) for entry, frame in zip(maps, FRAMES, strict=False)) < 0.06
    assert [entry["flagged"] for entry in maps] == [False] * 3
    assert json.loads(Path("out/merge.json").read_text())["version"] == 1
    assert score() == pytest.approx((0, 0), abs=0.005)
    lines, progress = capsys.readouterr()
    assert [line[:14] for line in lines.splitlines()[:3]] == [f"{n}.yaml: placed" for n in "abc"]
    assert "3 of 3 maps placed" in progress
    counts = {colour: count for count, colour in Image.open("out/merge.png").getcolors(2**20)}
    assert min(counts[c] for c in ((0, 114, 178), (213, 94, 0), (0, 158, 115))) > 10_000


def test_another_building_is_left_out_and_the_files_are_still_written(capsys):
    status, maps = merge(*saved(seen(PLAN), seen(office(1), frame=FRAMES[1])))
    assert (status, maps[1]["pose"], maps[1]["flagged"]) == (1, None, False)
    assert f"b.yaml: left out: {maps[1]['reason']}" in capsys.readouterr().out
    assert np.array_equal(result().levels, PLAN)
    assert Path("out/merge.png").exists()


@pytest.mark.parametrize("lie", [striped(PLAN), gutted(PLAN, 0.3, 23.9), PLAN * 0])
def test_a_false_map_among_honest_ones_that_are_two_degrees_off(lie):
    honest = [seen(PLAN, frame=turn) for turn in TURNS[:3]]
    status, maps = merge(*saved(*honest, seen(lie, frame=TURNS[3])), "--align", "refine")
    assert (status, [entry["flagged"] for entry in maps]) == (1, [False, False, False, True])
    assert max(off(maps[i]["pose"], TURNS[i]) for i in range(3)) < 0.03
    assert score() == pytest.approx((0, 0), abs=0.005)


def test_moved_furniture_and_a_shut_door_flag_nobody():
    changed = furnished(PLAN, seed=3, pieces=15)
    wall = np.flatnonzero((PLAN[2:-2] == 100).mean(axis=1) > 0.5)[:2] + 2
    changed[wall, :60] = 100
    parts = seen(PLAN), seen(PLAN, frame=FRAMES[1]), seen(changed, frame=FRAMES[2])
    assert merge(*saved(*parts))[0] == 0
    assert score() == pytest.approx((0, 0), abs=0.005)


def test_a_tie_is_a_wall():
    crate = room(6, 4)
    crate[20:25, 20:25] = 100
    merge(*saved(seen(room(6, 4)), seen(crate)), "--align", "off")
    assert (level_at(result(), 2.25, 2.25), level_at(result(), 4, 2)) == (100, 0)


def test_off_takes_a_given_pose_as_it_is_and_refine_corrects_it():
    files = saved(seen(PLAN, right=18), seen(PLAN, left=6, frame=FRAMES[1]))
    given = "--pose", "b.yaml", 7.4, -4.2, 2.21
    assert merge(*files, *given, "--align", "off")[1][1]["pose"] == [7.4, -4.2, 2.21]
    assert off(merge(*files, *given, "--align", "refine")[1][1]["pose"], FRAMES[1]) < 0.03


def test_a_map_whose_walls_lie_beside_the_others_is_left_out(capsys):
    files = saved(seen(PLAN), seen(PLAN), seen(PLAN, frame=Pose(0.6, 0.6)))
    status, maps = merge(*files, "--align", "off")
    assert (status, [entry["used"] for entry in maps]) == (1, [True, True, False])
    assert "c.yaml: left out: at its given pose, its walls contradict" in capsys.readouterr().out


@pytest.mark.parametrize("origin", [Pose(0.03, -1.27), Pose(2.0, 1.0, 1.0)])
def test_the_result_is_in_the_first_maps_frame(origin):
    assert merge(*saved(Raster(room(6, 4), CELL, origin)))[0] == 0
    places = (0.1, 2.0), (3.0, 2.0), (6.3, 4.3), (-0.5, 2.0)
    assert [level_at(result(), *origin.apply(*at)) for at in places] == [100, 0, 100, -1]


@pytest.mark.parametrize(
    ("words", "told"),
    [
        ("a.yaml none.yaml", "none.yaml"),
        ("a.yaml a.pgm", "a.pgm"),
        ("a.yaml half.yaml", "half.yaml: not a whole map file"),
        ("a.yaml b.yaml", "b.pgm: the image is damaged"),
        ("c.yaml a.yaml", "c.yaml: every cell is unknown"),
        ("a.yaml --align sideways", "sideways"),
        ("a.yaml --pose c.yaml 0 0 0", "not one of the maps"),
        ("a.yaml --pose a.yaml 0 nan 0", "takes X Y YAW as numbers"),
        ("a.yaml --out a.pgm", "a.pgm"),
        ("", "MAP.yaml"),
    ],
)
def test_bad_input_names_the_cause_and_writes_nothing(words, told, capsys):
    saved(seen(PLAN), seen(PLAN), seen(PLAN * 0 - 1))
    Path("half.yaml").write_text("image: a.pgm\n")
    Path("b.pgm").write_bytes(Path("b.pgm").read_bytes()[:500])
    before = {file: file.read_bytes() for file in Path().iterdir()}
    assert main(["merge", "--out", "out", *words.split()]) == 2
    assert told in capsys.readouterr().err
    assert {file: file.read_bytes() for file in Path().iterdir()} == before


@pytest.mark.parametrize("given", ["out/map.yaml", "link/map.yaml", "borrower.yaml"])
def test_an_input_is_never_overwritten(given, capsys):
    merge(*saved(seen(room(6, 4))))
    Path("link").symlink_to("out")
    Path("borrower.yaml").write_text(Path("a.yaml").read_text().replace("a.pgm", "out/map.pgm"))
    assert main(["merge", given, "--out", "out"]) == 2
    assert "would overwrite the input" in capsys.readouterr().err


def test_a_robots_own_map_in_the_folder_is_kept():
    Path("out").mkdir()
    text = "image: map.pgm\nresolution: 0.1\norigin: [0, 0, 0]\n"
    Path("out/map.yaml").write_text(text)
    assert main(["merge", *saved(seen(room(6, 4))), "--out", "out"]) == 2
    assert Path("out/map.yaml").read_text() == text


def test_it_needs_neither_ros_nor_opencv():
    code = (
        "import sys; sys.modules.update(rclpy=None, cv2=None); "
        "from resilient_field_recovery.cli.main import main; sys.exit(main())"
    )
    words = "merge", *saved(seen(room(6, 4))), "--out", "out"
    assert subprocess.run([sys.executable, "-c", code, *words], check=False).returncode == 0


@pytest.mark.parametrize(
    ("files", "status"),
    [
        ("ipa_apartment/a/map ipa_apartment/b/map", 0),
        ("ipa_office/a/map ipa_office/b/map", 0),
        ("three_mappers/cartographer three_mappers/gmapping three_mappers/karto", 0),
        ("gdc_floor3/3ne gdc_floor3/3ne-real-new", 0),
        ("gdc_floor3/3ne-real-new gdc_floor4/4", 1),
        ("ipa_apartment/a/map three_mappers/karto", 1),
    ],
)
def test_real_slam_runs(shared, files, status):
    """The gate scores the merged maps."""
    names = files.split()
    found, maps = merge(*(shared / "runs" / f"{name}.yaml" for name in names))
    assert found == status and [one["used"] for one in maps[1:]] == [not status] * len(names[1:])
    for name, one in zip(names, maps, strict=True) if not status else ():
        assert off(RUNS[names[0]].compose(Pose(*one["pose"])), RUNS[name]) < 0.5


def test_a_map_that_only_just_passes_for_the_same_floor_gets_a_warning(shared):
    _, maps = merge(*(shared / "runs/gdc_floor3" / f"3ne{end}.yaml" for end in ("", "-real-new")))
    assert "may be another floor" in maps[1]["reason"]


@pytest.mark.parametrize("flags", [[], ["--rigid"]])
def test_a_bent_map_s_entry(flags, capsys):
    _, (first, second) = merge(*saved(seen(PLAN), bent(PLAN, drift(0.6, 12))), *flags)
    assert first["bend"] == 0 and (second["bend"] == 0) == bool(flags)
    assert (f"bent by {second['bend']:.2f} m" in capsys.readouterr().out) != bool(flags)
    assert all(point[:2] == point[2:] for point in first["reference_points"])
    assert len(second["reference_points"]) > 300


def test_coarser_cells_get_a_site_under_the_limit(monkeypatch, capsys):
    files = saved(seen(PLAN, right=14), seen(PLAN, left=6))
    monkeypatch.setattr(limits, "MAP_CELLS", 200 * 160)
    assert merge(*files, "--align=off")[0] == 1 and "coarser resolution" in capsys.readouterr().out
    assert merge(*files, "--align=off", "--resolution=0.2")[0] == 0
    assert main(["merge", *files, "--out=x", "--resolution=nan"]) == 2
    assert main(["merge", *files * 101, "--out=x"]) == 2
    monkeypatch.setattr(limits, "MAP_CELLS", 100)
    assert main(["merge", *files, "--out=x"]) == 2
    errors = capsys.readouterr().err
    assert all(text in errors for text in ("from 0 to 100", "in groups", "shrink it"))


@pytest.mark.parametrize(("flags", "cell"), [([], 0), (["--doors", "shut"], 100)])
def test_a_door_that_one_map_has_shut_is_listed_and_drawn(flags, cell, capsys):
    opened, shut = with_a_side_room()
    status, maps = merge(*saved(seen(shut), seen(opened, frame=FRAMES[1])), *flags)
    (door,) = json.loads(Path("out/merge.json").read_text())["doors"]
    assert (door["x"], door["y"], door["width"]) == pytest.approx((3, 3.1, 0.9), abs=0.21)
    assert (door["open_in"], door["shut_in"], door["open"]) == ("b.yaml", ["a.yaml"], not cell)
    assert (status, level_at(result(), 3.05, 3.05), maps[0]["erased_walls"]) == (0, cell, [])
    assert ("left shut" if cell else "kept open") in capsys.readouterr().out
    ring = np.array(Image.open("out/merge.png"))[700:900, 100:250]
    assert (ring.max(axis=2) == 0).sum() > 300


def painted():
    """A line across the side room's doorway."""
    opened, _ = with_a_side_room(1.2)
    line = opened.copy()
    line[31, 20:40] = 100
    return saved(
        seen(opened), seen(opened, frame=FRAMES[1]), seen(line, frame=FRAMES[2], cell=0.05)
    )


def test_a_painted_line_that_is_outvoted_is_reported():
    _, maps = merge(*painted())
    assert level_at(result(), 3.05, 3.15) == 0
    assert [len(entry["erased_walls"]) for entry in maps] == [0, 0, 1]
    assert "x 3.0 m, y 3.1 m is outvoted and erased; --keep-walls" in maps[2]["reason"]


def test_a_painted_line_is_kept_on_request():
    _, maps = merge(*painted(), "--keep-walls", "c.yaml")
    assert level_at(result(), 3.05, 3.15) == 100 and not maps[2]["reason"]


def test_so_are_the_walls_of_a_map_that_they_get_flagged():
    files = saved(seen(PLAN), seen(PLAN), seen(striped(PLAN)))
    _, maps = merge(*files, "--align", "off", "--keep-walls", "c.yaml")
    assert maps[2]["flagged"] and np.array_equal(result().levels, striped(PLAN))


def test_keep_walls_names_one_of_the_maps(capsys):
    assert main(["merge", *saved(seen(PLAN)), "--keep-walls", "z.yaml", "--out", "out"]) == 2
    assert "--keep-walls names 'z.yaml'" in capsys.readouterr().err


def old_saver(file):
    Path(file).write_text(Path(file).read_text().replace("0.196", "0.25"))


def test_what_an_old_saver_drew_as_unknown_is_no_reading(capsys, caplog):
    files = saved(seen(PLAN), seen(PLAN, frame=FRAMES[1]))
    old_saver(files[1])
    assert merge(*files)[0] == 0
    assert (result().levels >= 0).sum() < 1.03 * PLAN.size
    assert "in a merge it stays unknown" in capsys.readouterr().err + caplog.text
    assert not np.isnan(load_map(files[1]).values).any()


def test_but_a_floor_that_is_all_that_grey_stays_free():
    (file,) = saved(Raster(np.where(PLAN == 0, np.int8(-1), PLAN), CELL, Pose()))
    old_saver(file)
    merge(file)
    assert np.array_equal(result().levels, PLAN)


@pytest.mark.parametrize("renames", range(1, 7))
def test_ctrl_c_while_it_writes_over_an_older_result_leaves_all_old_or_all_new(renames):
    def written():
        return {file.name: file.read_bytes() for file in Path("out").iterdir()}

    large, small = saved(seen(room(6, 4)), seen(room(3, 2)))
    merge(large)
    new = written()
    merge(small)
    old = written()
    code = f"""
import os, signal, sys
from resilient_field_recovery.cli.main import main
replace, done = os.replace, []
def pressed(*paths):
    done.append(replace(*paths))
    if len(done) == {renames}: os.kill(os.getpid(), signal.SIGINT)
os.replace = pressed
signal.signal(signal.SIGINT, signal.default_int_handler)
sys.exit(main())
"""
    status = subprocess.run([sys.executable, "-c", code, "merge", large, "--out", "out"]).returncode
    assert status == 130 and written() in (old, new)


def test_a_pasted_hall_opens_no_wall_of_the_honest_map_and_the_liar_is_named(shared):
    files = [shared / "cases" / "pasted" / f"{name}.yaml" for name in ("a", "b", "c", "liar")]
    _, (_, b, _, liar) = merge(*files)
    assert b["used"] and not b["erased_walls"] and "contradicts" in liar["reason"]


def test_a_tentative_map_is_merged_with_a_warning_unless_it_is_left_out_or_given_a_pose(capsys):
    plan = like_wings(3)
    files = saved(seen(plan), seen(plan, right=6, frame=FRAMES[1]))
    status, maps = merge(*files)
    assert status == 0 and [entry["confirmed"] for entry in maps] == [True, False]
    said = capsys.readouterr().out
    assert "Warning: the place of b.yaml is tentative" in said and "as given" not in said
    status, maps = merge(*files, "--confirmed-only")
    assert status == 1 and not maps[1]["used"] and "tentative" in maps[1]["reason"]
    status, maps = merge(*files, "--confirmed-only", "--pose", "b.yaml", *FRAMES[1])
    assert status == 0 and maps[1]["confirmed"]
