import signal
from pathlib import Path

import numpy as np
import pytest
from diagnostic_msgs.msg import DiagnosticStatus
from nav_msgs.msg import Odometry
from std_msgs.msg import MultiArrayDimension, UInt8MultiArray

from resilient_field_recovery import load_map
from resilient_field_recovery.cli.main import main
from resilient_field_recovery.files import shipped

from support import ros
from support.ros import cells_of, grid, where
from support.teams import room

WALLS = {tuple(cell) for cell in np.argwhere(room()).tolist()}
LEFT = np.where(np.arange(20) < 10, room(), -1)
RIGHT = np.where(np.arange(20) >= 10, room(), -1)


def shows(maps, walls):
    return lambda: maps and where(maps[-1], 100) == walls


@pytest.mark.parametrize("estimator", ["live", "relay"])
def test_a_false_sensor_says_so_and_still_gets_the_right_map(lab, estimator):
    diagnostics, maps = lab.lines(), lab.watch("/c/map")
    for name in "abc":
        lab.robot(name, estimator=estimator, neighbours=["/a", "b", "c"])
        lab.publisher(f"/{name}/patch").publish(grid(room() * (name != "c")))
    lab.until(lambda: diagnostics("c: sensor").level == DiagnosticStatus.ERROR)
    assert "100% of walls" in diagnostics("c: sensor").message
    lab.until(shows(maps, WALLS))
    support = lab.watch("/a/support")
    lab.until(lambda: support and len(where(support[-1], 2)) == 400)
    if estimator == "relay":
        lab.until(lambda: diagnostics("a: others").message == "distrusts: c")


@pytest.mark.parametrize("estimator", ["live", "relay"])
def test_processes_with_keys_recover_after_one_is_killed_and_restarted(lab, estimator):
    main(["keygen", "a", "b"])
    Path("team.yaml").write_text(
        f"keys: keys\nestimator: {estimator}\nresolution: 0.1\nwindow: 4\nrate: 20\nrobots: [a, b]"
    )

    def start(name):
        return lab.start("robot", "--team", "team.yaml", "--ros-args", "-r", f"__ns:=/{name}")

    survivor, victim = start("a"), start("b")
    lab.publisher("/a/patch").publish(grid(LEFT))
    patch, maps_a, maps_b = lab.publisher("/b/patch"), lab.watch("/a/map"), lab.watch("/b/map")
    patch.publish(grid(RIGHT))
    lab.until(shows(maps_a, WALLS))
    victim.kill()
    victim.wait()
    changed = RIGHT.copy()
    changed[5, 15] = 100
    patch.publish(grid(changed))
    start("b")
    lab.until(shows(maps_a, WALLS | {(5, 15)}), 60)
    lab.until(shows(maps_b, WALLS | {(5, 15)}), 60)
    survivor.send_signal(signal.SIGINT)
    assert survivor.wait(20) == 0
    assert "unauthenticated" not in survivor.log.read_text()
    assert "Traceback" not in survivor.log.read_text()


def test_strangers_are_refused_and_a_revoked_key_stops_counting(lab):
    main(["keygen", "a", "b"])
    diagnostics, maps = lab.lines(), lab.watch("/a/map")
    for name, cells in (("a", LEFT), ("b", RIGHT), ("c", np.full((20, 20), 100))):
        keys = {"key": f"keys/{name}.key", "roster": "keys/roster.yaml"} if name != "c" else {}
        lab.robot(name, estimator="relay", neighbours=list("abc"), **keys)
        lab.publisher(f"/{name}/patch").publish(grid(cells))
    lab.until(lambda: [v.value for v in diagnostics("a: frames").values] == ["unsigned"])
    lab.until(shows(maps, WALLS))
    main(["keygen", "--revoke", "b"])
    lab.until(shows(maps, {cell for cell in WALLS if cell[1] < 10}))


@pytest.mark.parametrize("estimator", ["live", "relay"])
def test_junk_on_a_neighbours_topic_changes_nothing(lab, capfd, estimator):
    node = lab.robot(estimator=estimator, neighbours=["b"], radio_range=5.0)
    lab.publisher("/a/patch").publish(grid(room()))
    maps, frames = lab.watch("/a/map"), lab.watch("/a/state", UInt8MultiArray, 1)
    topics = [lab.publisher(t, UInt8MultiArray) for t in ("/b/state", "/field_recovery/beacons")]
    real, rng = bytes(lab.more(frames, 1).data), np.random.default_rng(0)
    for size in [0, 1, 30, 9_000_000, *range(26, len(real), 4)]:
        for data in (rng.bytes(size), real[:size], real[:28] + rng.bytes(size)):
            message = UInt8MultiArray(data=data)
            message.layout.dim = [MultiArrayDimension(label="x")] * (size % 2)
            for publisher in topics:
                publisher.publish(message)
        assert where(lab.more(maps, 1), 100) == WALLS
    lab.until(lambda: node.agent.round > 40)
    log = capfd.readouterr().err
    assert log.count("refused a frame from b") == 1 and log.count("unauthenticated") == 1


def test_beacons_find_a_neighbour_that_drives_into_range_and_out_again(lab):
    nodes = [lab.robot(name, radio_range=3.0, timeout=1.0) for name in "ab"]
    odom, maps = lab.publisher("/b/odom", Odometry), lab.watch("/a/map")
    lab.publisher("/a/patch").publish(grid(LEFT))
    lab.publisher("/b/patch").publish(grid(RIGHT))
    for x, links in ((9.0, []), (2.0, ["b"]), (9.0, [])):
        odom.publish(ros.odometry(x, 1.0))
        lab.until(lambda x=x: nodes[1].agent.window and nodes[1].agent.window.centre[1] == 10 * x)
        lab.more(maps, 10)
        lab.until(lambda links=links: nodes[0].agent.links == links)
        if links:
            lab.until(shows(maps, WALLS))


def test_lock_step_times_a_silent_neighbour_out_and_says_so(lab, capfd):
    lab.robot(estimator="paper", neighbours=["ghost"], timeout=0.3)
    lab.publisher("/a/patch").publish(grid(room()))
    lab.until(shows(lab.watch("/a/map"), WALLS))
    assert capfd.readouterr().err.count("ghost silent for 0.3 s") == 1


def test_save_map(lab):
    lab.robot()
    assert not lab.call("/a/save_map").success
    lab.publisher("/a/patch").publish(grid(LEFT, x=3.0))
    message = lab.more(lab.watch("/a/map"), 1)
    saved = load_map(lab.call("/a/save_map").message)
    np.testing.assert_array_equal(np.nan_to_num(saved.values / 2.55, nan=-1), cells_of(message))
    assert saved.origin == (2.0, -1.0, 0.0)


def test_the_shipped_parameters_apply_in_any_namespace_and_nothing_is_shared(lab):
    text = shipped("robot.yaml").read_text()
    Path("robot.yaml").write_text(text.replace("window: 20.0", "window: 3"))
    for name, cells in (("a", LEFT), ("fleet/b", RIGHT)):
        lab.start("robot", "--ros-args", "-r", f"__ns:=/{name}", "--params-file", "robot.yaml")
        lab.publisher(f"/{name}/patch").publish(grid(cells, resolution=0.05))
    for name, left in (("a", True), ("fleet/b", False)):
        message = lab.more(lab.watch(f"/{name}/map"), 3)
        assert message.info.width == 60
        assert where(message, 100) == {cell for cell in WALLS if (cell[1] < 10) == left}


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("-p neighbors:=[b]", "did you mean 'neighbours'"),
        ("-p rate:=fast", "rate must be a number"),
        ("-p window:=1000", "over the limit of 2,048"),
        ("-p roster:=r.yaml", "roster is set but key is not"),
        ("-r patch:=map", "the same topic"),
        ("-r patch:=support", "the same topic"),
        ("-r patch:=x -p map_topic:=/x", "the same topic"),
        ("-p map_topic:=a-b", "map_topic must be a ROS topic's name"),
        ("--bogus", "ROS refused its arguments"),
    ],
)
def test_a_bad_parameter_gets_one_line(capfd, words, message):
    assert main(["robot", "--ros-args", *words.split()]) == 2
    [line] = capfd.readouterr().err.splitlines()
    assert message in line


def test_a_robot_does_not_import_matplotlib(lab, monkeypatch):
    monkeypatch.setenv("PYTHONPROFILEIMPORTTIME", "1")
    child = lab.start("robot")
    lab.publisher("/patch").publish(grid(room()))
    lab.more(lab.watch("/map"), 1)
    assert "rclpy" in child.log.read_text() and "matplotlib" not in child.log.read_text()
