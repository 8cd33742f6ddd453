"""gazebo.launch.py slam:=true with the real Gazebo, slam_toolbox and Nav2. Skips without them."""

import json
import os

import pytest

from support.gazebo_drive import Day
from support.gazebo_maps import RESULTS
from support.gazebo_story import Judge, box_in
from support.ros import needs

pytestmark = needs("ros_gz_sim", "ros_gz_bridge", "slam_toolbox", "nav2_navfn_planner")

HONEST, LIAR = ("robot_0", "robot_1", "robot_2"), "robot_3"
WATCHED = 80  # simulated seconds after the box is dropped


@pytest.mark.parametrize("seed", os.environ.get("FIELD_RECOVERY_SEEDS", "2").split())
def test_one_robots_map_becomes_the_building_and_nav2_plans_on_it(lab, monkeypatch, seed):
    day = Day(lab, monkeypatch, slam="true", seed=seed)
    recording, log = day.recording, day.launch.log
    while not (box := box_in(log.read_text())):
        assert recording.now < 400, "no box was dropped"
        day.run(0.5)
    dropped = recording.now
    day.run(WATCHED)
    assert lab.call("/robot_0/save_map").message == str(lab.folder / "a b'c" / "robot_0.yaml")
    status, judge = day.end(), Judge(day.stage, recording, box, dropped)

    maps = {name: judge.maps(name) for name in HONEST}
    mates = {name: judge.mate(name) for name in HONEST[1:]}
    paths, box = judge.paths(), judge.box() | {"dropped": dropped}
    (stem := RESULTS / "gazebo_slam" / f"seed_{seed}").parent.mkdir(parents=True, exist_ok=True)
    report = {"maps": maps, "mates": mates, "paths": paths, "box": box}
    stem.with_suffix(".json").write_text(json.dumps(report, indent=1, default=float))
    stem.with_suffix(".log").write_text(log.read_text())
    judge.draw(stem.with_suffix(".png"))

    for name, score in maps.items():
        assert score["known_alone"] < 0.9 and score["known"] > 0.95, name
        assert score["most_opened"] < 0.005 and score["routes_lost"] < 0.06, name
        assert 0.85 < score["reach"] < 1.05, name
        assert score["most_false_metres"] < 25, name  # the liar's stripes make over 50
        lines = [recording.told(f"{name}: team_map {line}") for line in ("placement", "others")]
        assert {told[-1] for told in lines} & {f"not placed: {LIAR}", f"distrusts: {LIAR}"}, name
        assert set(lines[1]) <= {"ok", f"distrusts: {LIAR}"}, name
    assert all(mate["median_error"] < 0.7 and mate["metres"] > 20 for mate in mates.values())
    assert paths["clearance"] > 0.16 and paths["beyond_own_map"] > 2
    # slam_toolbox draws a wall once a tenth of all the beams that ever reached its cells have ended
    # there. So its delay depends on how often the robot had seen that floor, and is not ours.
    assert box["for_good_in_team_map"] < min(box["for_good_in_slam_map"] + 15, WATCHED - 15)
    assert status == 0
