import pytest
from diagnostic_msgs.msg import DiagnosticStatus

from resilient_field_recovery.ros.common.frames import HAS_TF
from resilient_field_recovery.ros.scan_to_patch import lidar_watch


def test_the_turtlebot_4_bag_gives_its_corridor(lab, shared, monkeypatch):
    pytest.importorskip("rosbags", reason="rosbags is not installed")
    from support import bag

    monkeypatch.setattr(lidar_watch, "_PATIENCE", 20.0)  # a busy machine may stall the player
    lines = lab.lines()
    made, remembered = bag.play(lab, bag.read(shared), speed=8, tf=HAS_TF)
    assert lines.levels() == {DiagnosticStatus.OK}
    assert (made.cells == 100).sum() > 2000 and 60 < (made.cells == 0).sum() * 0.05**2 < 100
    score = bag.compare(made, remembered)
    assert score["walls_opened"] < 0.03 and score["routes_lost"] < 0.04
    assert score["walls_confirmed"] > 0.9 and score["walls_found"] > 0.85
    assert score["free_confirmed"] > 0.93
