"""The monitor, fed with reports that no honest robot would send."""

import numpy as np
import pytest
from std_msgs.msg import UInt8MultiArray
from visualization_msgs.msg import MarkerArray

from resilient_field_recovery import load_map
from resilient_field_recovery.grid.cells import Grid
from resilient_field_recovery.grid.faults import FALSE_CLAIM, WRONG, faults
from resilient_field_recovery.grid.mapfile import Map, save_map
from resilient_field_recovery.grid.pose import Pose
from resilient_field_recovery.ros import monitor
from resilient_field_recovery.ros.common.messages import REPORTS, frame_message, latched
from resilient_field_recovery.ros.common.node import Options
from resilient_field_recovery.ros.monitor import MonitorNode
from resilient_field_recovery.wire.frame import Signer
from resilient_field_recovery.wire.packet import encode

from support.reports import ROOM, report, solid
from support.ros import cells_of


def view(lab, reports, **values):
    """Start a monitor, and return the texts of its markers once it has all these reports."""
    lab.add(MonitorNode(Options("monitor", {"resolution": 0.1, "window": 4.0} | values)))
    publisher = lab.publisher(REPORTS, UInt8MultiArray, latched(8))
    lab.until(publisher.get_subscription_count)
    for name, one in reports.items():
        publisher.publish(frame_message(encode(one, Signer(name, 0.1), 1)))
    for _ in range(4 * len(reports)):
        lab.executor.spin_once(timeout_sec=0.02)
    markers = lab.more(lab.watch("/monitor/markers", MarkerArray), 1).markers
    return [marker.text for marker in markers if marker.text]


def newest(lab, topic):
    return cells_of(lab.more(lab.watch(f"/monitor/{topic}"), 1))


def test_a_report_from_far_away_is_named_and_leaves_the_map_alone(lab):
    texts = view(lab, {"x": report(solid(7000, 7000)), "a": report()})
    assert {"1 robot", "Too far away to show: x"} <= set(texts)
    np.testing.assert_array_equal(newest(lab, "map"), ROOM.cells)


def test_a_window_wider_than_any_robots_is_refused(lab, capfd):
    view(lab, {"x": report(Grid.at(0, 0, np.zeros((1, 60_000), np.int8))), "a": report()})
    assert "from x: its window is larger" in capfd.readouterr().err
    np.testing.assert_array_equal(newest(lab, "map"), ROOM.cells)


@pytest.mark.parametrize("honest", ["a", "ab"])
def test_a_liar_who_accuses_the_others_is_shown_and_kept_off_the_map(lab, honest):
    team = {name: report(distrusts="x") for name in honest}
    texts = view(lab, team | {"x": report(solid(-80, -80, 200), honest)})
    assert {"distrusted (1)", "false claim", "x", *honest} <= set(texts)
    np.testing.assert_array_equal(newest(lab, "map"), ROOM.cells)
    assert (newest(lab, "claim") == 100).all()
    saved = load_map(lab.call("/monitor/save_map").message)
    np.testing.assert_array_equal(saved.values > 0, ROOM.cells > 0)


def test_the_truth_is_published_and_only_an_error_that_matters_is_drawn(lab, tmp_path):
    save_map(tmp_path / "truth.yaml", Map(ROOM.values().cells, 0.1, Pose()))
    cells = np.clip(ROOM.cells, 3, 97)
    cells[0, 5] = 0
    texts = view(lab, {"a": report(Grid(ROOM.box, cells))}, truth=str(tmp_path / "truth.yaml"))
    assert "1 robot. Wrong on some robot: 1 of 1,600 cells" in texts
    np.testing.assert_array_equal(newest(lab, "truth"), ROOM.cells)
    assert (newest(lab, "error") > 0).all()
    drawn = np.zeros((400, 400), np.int8)
    drawn[:10, 50:60] = WRONG
    np.testing.assert_array_equal(newest(lab, "faults"), drawn)


def test_a_robot_that_falls_silent_is_named_and_keeps_its_place_on_the_map(lab, monkeypatch):
    assert not any("Silent" in text for text in view(lab, {"a": report()}))
    monkeypatch.setattr(monitor, "_SILENT", 0)
    seen = lab.watch("/monitor/markers", MarkerArray)
    lab.until(lambda: seen and any(m.text.endswith("last heard: a") for m in seen[-1].markers))
    np.testing.assert_array_equal(newest(lab, "map"), ROOM.cells)


def test_a_monitor_with_no_reports_says_what_to_set(lab):
    assert "report: true" in view(lab, {})[0]


def test_a_false_claim_is_outlined_and_hides_little_of_the_map():
    (box, marks), finer = faults(solid(side=400, level=0), [solid(100, 50, 200)], None)
    assert (box, finer) == (solid(side=400).box, 1)
    within = marks[100:300, 50:250]
    assert (within[[0, -1]] == FALSE_CLAIM).all() and (within[:, [0, -1]] == FALSE_CLAIM).all()
    assert np.count_nonzero(marks) == np.count_nonzero(within) < 0.06 * within.size
