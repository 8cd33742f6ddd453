"""gazebo.launch.py explore:=true with the real Gazebo, slam_toolbox and Nav2, where installed."""

import json
import os

import pytest
from std_msgs.msg import Bool

from support.gazebo_drive import Day, collisions, film
from support.gazebo_maps import RESULTS
from support.gazebo_story import Judge
from support.ros import needs

pytestmark = needs("ros_gz_sim", "ros_gz_bridge", "slam_toolbox", "nav2_bringup")


def explore_and_name_a_place(day):
    """Returns where robot_1 stood when it named it, which is far from every robot's home."""
    homes = [complex(*start[:2]) for start in day.stage.starts.values()]

    def far_from_homes():
        here = day.place_of("robot_1")
        return here is not None and min(abs(here - home) for home in homes) > 4

    assert day.until(far_from_homes, 200)
    day.say("/robot_1/explore/resume", False, Bool)
    day.run(2)
    place = day.place_of("robot_1")
    day.say("/robot_1/name_place", "kitchen")
    day.run(2)
    assert abs(day.place_of("robot_1") - place) < 0.02, "a paused robot drove on"
    day.say("/robot_1/explore/resume", True, Bool)
    statuses = [f"/{name}/explore/status" for name in day.stage.starts]
    day.until(lambda: all(day.last(topic) == "done" for topic in statuses), 900)
    return place


def scores_of(day, name):
    said, home = day.recording[f"/{name}/explore/status"], day.stage.starts[name]
    return Judge(day.stage, day.recording).maps(name) | {
        "done": next((when for when, status in said if status == "done"), None),
        "from_home": abs(day.place_of(name) - complex(*home[:2])),
    }


@pytest.mark.parametrize("seed", os.environ.get("FIELD_RECOVERY_SEEDS", "2").split())
def test_a_team_maps_the_floor_comes_home_and_finds_a_place_next_morning(lab, monkeypatch, seed):
    given = {"slam": "true", "seed": seed, "store": "store"}
    first = Day(lab, monkeypatch, explore="true", **given)
    place = explore_and_name_a_place(first)
    statuses = [first.end()]

    morning = Day(lab, monkeypatch, nav2="true", **given)

    def has_set_off():
        """Nav2 drops a goal that comes before it is active."""
        morning.say("/robot_0/go_to", "kitchen")
        home = complex(*morning.stage.starts["robot_0"][:2])
        return morning.until(lambda: abs(morning.place_of("robot_0") - home) > 0.3, 10)

    assert morning.until(lambda: morning.last("/robot_0/slam_map") and morning.recording.now, 60)
    if any(has_set_off() for _ in range(12)):
        morning.until(lambda: abs(morning.place_of("robot_0") - place) < 0.5, 300)
        morning.run(10)
    statuses.append(morning.end())

    days = {"First day": first, "Next morning, sent to a named place": morning}
    report = {
        "robots": {name: scores_of(first, name) for name in first.stage.starts},
        "collisions": {title: collisions(day) for title, day in days.items()},
        "from_the_place": abs(morning.place_of("robot_0") - place),
    }
    (stem := RESULTS / "gazebo_explore" / f"seed_{seed}").parent.mkdir(parents=True, exist_ok=True)
    stem.with_suffix(".json").write_text(json.dumps(report, indent=1, default=float))
    stem.with_suffix(".log").write_text("".join(d.launch.log.read_text() for d in days.values()))
    film(days, stem.with_suffix(".gif"))

    for name, score in report["robots"].items():
        assert score["done"] and score["known"] >= 0.99 and score["from_home"] < 0.5, name
        assert score["walls_opened"] < 0.005 and score["reach"] > 0.9, name
    for title, counts in report["collisions"].items():
        assert counts["with_walls"] == counts["with_robots"] == 0, title
    assert report["from_the_place"] < 0.5
    assert statuses == [0, 0]
