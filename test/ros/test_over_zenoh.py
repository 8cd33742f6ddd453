"""Nodes whose frames go by Zenoh, and a laptop that watches."""

import os
from pathlib import Path

import numpy as np
import pytest
from diagnostic_msgs.msg import DiagnosticStatus
from geometry_msgs.msg import PoseStamped, PoseWithCovarianceStamped

from resilient_field_recovery import load_map, save_map
from resilient_field_recovery.grid.mapfile import Map
from resilient_field_recovery.grid.pose import Pose
from resilient_field_recovery.ros.common.messages import raster_of
from resilient_field_recovery.ros.common.node import Options
from resilient_field_recovery.ros.team_map.node import TeamMapNode
from resilient_field_recovery.wire.keys import enrol

from support.links import free_endpoint
from support.ros import grid, position, where
from support.team_map_nodes import feed, is_whole
from support.tiles import CELL, FRAMES, PLAN, wrong


def ends(names):
    """Each name's settings. The first listens, and the others connect to it."""
    hub = [free_endpoint()]
    return {n: {"link": "zenoh", "connect" if i else "listen": hub} for i, n in enumerate(names)}


def test_a_laptop_in_a_domain_of_its_own_gets_the_building(lab, monkeypatch):
    enrol(Path(), ["a", "b", "laptop"])
    links, maps, lines = ends("ab"), lab.watch("/a/team_map"), lab.lines()
    for name in "ab":
        feed(lab, name)
        team = {"neighbours": ["a", "b"], "watchers": ["laptop"], "roster": "roster.yaml"}
        lab.add(TeamMapNode(Options(name, team | links[name] | {"key": f"{name}.key"})))
    Path("team.yaml").write_text(
        f"{{robots: [a, b], watchers: [laptop], keys: ., link: zenoh, store: kept, "
        f"connect: {links['b']['connect']}}}"
    )
    monkeypatch.setenv("ROS_DOMAIN_ID", str(int(os.environ["ROS_DOMAIN_ID"]) + 50))
    laptop = lab.start("team_map", "--team=team.yaml", "--ros-args", "-r", "__ns:=/laptop")
    lab.until(lambda: is_whole(maps) and "placed b" in laptop.log.read_text(), 90)
    lab.until(lambda: lines("a: team_map neighbours").message == "hearing 2")
    topics = [name for name, _ in lab.probe.get_topic_names_and_types()]
    assert [name for name in topics if "tiles" in name or "laptop" in name] == []


@pytest.mark.parametrize("anchor", ["", "b", "prior_map"])
def test_a_watcher_has_the_building_and_the_robots_in_one_frame_and_no_vote(lab, anchor):
    """The anchor's frame is the plan's own."""
    save_map("prior.yaml", Map(np.where(PLAN, 255.0, 0.0)[:, 40:200], CELL, (40 * CELL, 0, 0)))
    frames = {"": ("a", "b"), "b": ("b", "a"), "prior_map": ("c", "b")}[anchor]
    team, lines = {"neighbours": ["a", "b"], "watchers": ["laptop"]}, lab.lines()
    for name, frame in zip("ab", frames, strict=True):
        feed(lab, name, frame=FRAMES[frame])
        lab.add(TeamMapNode(Options(name, team)))
    own = {"anchor": anchor, "frame_id": "site", "prior_map": "prior.yaml" * (len(anchor) > 1)}
    laptop = lab.add(TeamMapNode(Options("laptop", team | own)))
    lab.publisher("/laptop/patch").publish(grid(np.full(PLAN.shape, 100)))
    stands = FRAMES[frames[1]].inverse().compose(Pose(15.0, 5.0))
    lab.publisher("/b/pose", PoseWithCovarianceStamped).publish(position(*stands, "b/map"))
    maps, poses = lab.watch("/laptop/team_map"), lab.watch("/laptop/team_poses/b", PoseStamped, 1)
    lab.until(lambda: maps and wrong(raster_of(maps[-1])) < 0.005 and poses, 90)
    at = lab.more(poses, 1).pose.position
    assert (at.x, at.y) == pytest.approx((15, 5), abs=0.1) and maps[-1].header.frame_id == "site"
    assert "laptop" not in laptop.team.exchange.cache.snapshots
    saved = load_map(lab.call("/laptop/save_map").message)
    assert (saved.values == 255).sum() == pytest.approx((PLAN == 100).sum(), rel=0.03)
    lab.until(lambda: lines("laptop: team_map").name)
    assert lines("laptop: team_map").level == DiagnosticStatus.OK


def test_a_watcher_that_is_off_is_no_fault_but_a_robot_is(lab, monkeypatch):
    monkeypatch.setattr("resilient_field_recovery.ros.team_map.node.GRACE", 0.0)
    lines, team = lab.lines(), {"neighbours": ["b"], "watchers": ["laptop"]}
    lab.add(TeamMapNode(Options("a", team | ends("a")["a"])))
    line = lab.until(lambda: lines("a: team_map neighbours").values and lines[-1].status[1])
    assert line.message == "no answer from: b" and "Zenoh reaches nobody" in line.values[0].value


@pytest.mark.parametrize(
    "settings",
    [
        {"estimator": "relay", "neighbours": ["a", "b"]},
        {"estimator": "live", "radio_range": 10.0},
        {"estimator": "paper", "neighbours": ["a", "b"], "timeout": 0.5},
    ],
    ids=lambda settings: settings["estimator"],
)
def test_robot_has_what_only_its_neighbour_sees(lab, settings):
    for name, link in ends("ab").items():
        lab.robot(name, **settings, **link)
    lab.publisher("/a/patch").publish(grid([[0, 0]]))
    lab.publisher("/b/patch").publish(grid([[0, 100]], y=0.5))
    maps = lab.watch("/a/map")
    lab.until(lambda: maps and where(maps[-1], 100) == {(5, 1)})
    assert not lab.probe.count_publishers("/b/state")


def test_windows_of_floats_that_overflow_the_queue_are_warned_of(lab, capfd):
    lab.robot(estimator="paper", window=20.0, **ends("a")["a"])
    assert "keep window to 181 cells" in capfd.readouterr().err
