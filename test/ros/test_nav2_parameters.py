"""The shipped Nav2 parameters, as ROS reads them. These tests do not need Nav2.

A static layer that gets no map stops its costmap, so each must name a topic that we publish.
"""

import pytest
import rclpy
import yaml

from resilient_field_recovery.cli.launching.navigation import NavigationArguments, nav2_parameters
from resilient_field_recovery.files import shipped
from resilient_field_recovery.ros.common.node import Options
from resilient_field_recovery.ros.team_map.node import TeamMapNode

from support.ros import grid, where

COSTMAPS = "global_costmap", "local_costmap"
TEAM_MAP = [shipped("nav2_team_map.yaml")]
WITH_ROBOTS = [*TEAM_MAP, shipped("nav2_team_robots.yaml")]


def parameters_of(lab, costmap, files):
    """What the files set for a node with the name that this costmap has in Nav2."""
    node = rclpy.create_node(
        costmap,
        namespace=f"/robot_0/{costmap}",
        cli_args=["--ros-args", *(w for f in files for w in ("--params-file", str(f)))],
        automatically_declare_parameters_from_overrides=True,
    )
    return {name: p.value for name, p in lab.add(node).get_parameters_by_prefix("").items()}


@pytest.mark.parametrize("files", [TEAM_MAP, WITH_ROBOTS], ids=lambda files: files[-1].name)
@pytest.mark.parametrize("costmap", COSTMAPS)
def test_each_static_layer_gets_a_map_though_nobody_publishes_on_map(lab, costmap, files):
    """A TurtleBot 4 has a static layer in both costmaps."""
    lab.publisher("/robot_0/patch").publish(grid([[0, 100], [0, 0]], resolution=0.05))
    lab.add(TeamMapNode(Options("robot_0")))
    parameters = parameters_of(lab, costmap, files)
    maps = lab.watch(parameters.get("static_layer.map_topic", "/robot_0/map"))  # Nav2's default
    lab.until(lambda: maps)
    assert where(maps[-1], 100) == {(0, 1)}
    assert parameters["static_layer.map_subscribe_transient_local"]


def test_ros_reads_the_file_that_navigation_launch_makes(lab, tmp_path):
    """Nav2's launch file puts the namespace on top of it."""
    costmaps = {
        name: {name: {"ros__parameters": {"o": {"scan": {"topic": "scan"}}}}} for name in COSTMAPS
    }
    (stock := tmp_path / "stock.yaml").write_text(yaml.safe_dump(costmaps))
    made = yaml.safe_load(nav2_parameters(NavigationArguments(), stock).read_text())
    (file := tmp_path / "rooted.yaml").write_text(yaml.safe_dump({"robot_0": made}))
    for costmap in COSTMAPS:
        parameters = parameters_of(lab, costmap, [file])
        assert parameters["static_layer.map_topic"] == "/robot_0/team_map"
        assert parameters["o.scan.topic"] == "/robot_0/scan"


def test_the_local_costmap_keeps_its_own_frame_size_and_layers(lab):
    kept = {"global_frame", "rolling_window", "width", "height", "resolution", "plugins"}
    assert not kept & parameters_of(lab, "local_costmap", WITH_ROBOTS).keys()
