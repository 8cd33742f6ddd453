"""The launch files under the real launch_testing, where that is installed."""

import json
import tempfile
import unittest
from pathlib import Path

import pytest

launch_testing = pytest.importorskip("launch_testing", reason="launch_testing is not installed")

from launch import LaunchDescription  # noqa: E402
from launch.actions import GroupAction, IncludeLaunchDescription  # noqa: E402
from launch_testing.actions import ReadyToTest  # noqa: E402

from support.ros import grid, open_lab, where  # noqa: E402

FOLDER = Path(__file__).resolve().parents[2] / "launch"


def include(file, **arguments):
    source = IncludeLaunchDescription(str(FOLDER / file), launch_arguments=arguments.items())
    return GroupAction([source])


@pytest.mark.launch_test
def generate_test_description():
    out = tempfile.TemporaryDirectory()
    actions = [
        include("mesh.launch.py", robots="9", rounds="5", out=out.name, stay="true"),
        include("robot.launch.py", namespace="lone", resolution="0.1", patch_topic="slam"),
        ReadyToTest(),
    ]
    return LaunchDescription(actions), {"out": out}


class TestRunning(unittest.TestCase):
    def test_the_mesh_writes_its_results(self, proc_output, out):
        proc_output.assertWaitFor("Results are in", timeout=120, stream="stdout")
        assert json.loads(Path(out.name, "summary.json").read_text())["rounds"] == 5

    def test_the_robot_maps_the_topic_that_it_was_given(self, out):
        with open_lab(Path(out.name)) as lab:
            lab.publisher("/lone/slam").publish(grid([[0, 100]]))
            assert where(lab.more(lab.watch("/lone/map"), 1), 100) == {(0, 1)}


@launch_testing.post_shutdown_test()
class TestShutdown(unittest.TestCase):
    def test_everything_stops_cleanly(self, proc_info):
        launch_testing.asserts.assertExitCodes(proc_info)
