"""What navigation.launch.py makes of a Nav2 parameter file, and what robot.launch.py starts."""

from pathlib import Path

import pytest
import yaml

from resilient_field_recovery.cli.launching.navigation import NavigationArguments, nav2_parameters
from resilient_field_recovery.cli.launching.programs import navigation_arguments, robot_programs
from resilient_field_recovery.errors import InputError

# It has each trait of the files of Nav2, the TurtleBot 3 and the TurtleBot 4 that needs a change.
USERS = """
bt_navigator:
  ros__parameters:
    use_sim_time: true
    odom_topic: /odom
    default_nav_to_pose_bt_xml: $(find-pkg-share mine)/tree.xml
controller_server:
  ros__parameters:
    FollowPath: {vx_max: 0.3, tolerance: 1.0e-10, critics: [One, Other]}
local_costmap:
  local_costmap:
    ros__parameters:
      global_frame: odom
      rolling_window: true
      plugins: [walls, voxel_layer]
      walls: {plugin: "nav2_costmap_2d::StaticLayer"}
      voxel_layer:
        scan: {topic: scan}
        camera: {topic: <robot_namespace>/points}
global_costmap:
  global_costmap:
    ros__parameters:
      rolling_window: true
      obstacle_layer.scan.topic: /scan
      static_layer: {map_topic: /map}
collision_monitor:
  ros__parameters:
    cmd_vel_out_topic: cmd_vel
    base_frame_id: r2/base_link
    Approach: {footprint_topic: /local_costmap/published_footprint}
"""


def rewritten(text=USERS, **given):
    Path("mine.yaml").write_text(text)
    chosen = NavigationArguments(**{"namespace": "r2", "params_file": "mine.yaml"} | given)
    document = yaml.safe_load(nav2_parameters(chosen, Path("absent.yaml")).read_text())
    assert Path("mine.yaml").read_text() == text
    return {node: inner.get(node, inner)["ros__parameters"] for node, inner in document.items()}


def test_both_costmaps_read_the_robots_own_team_map():
    nodes = rewritten()
    whole, near = nodes["global_costmap"], nodes["local_costmap"]
    assert whole["static_layer.map_topic"] == near["walls.map_topic"] == "/r2/team_map"
    assert whole["static_layer.map_subscribe_transient_local"] and whole["track_unknown_space"]
    assert near["rolling_window"] and not whole["rolling_window"]
    nodes = rewritten(map_topic="team_map_with_robots")
    assert nodes["global_costmap"]["static_layer.map_topic"] == "/r2/team_map_with_robots"
    assert nodes["local_costmap"]["walls.map_topic"] == "/r2/team_map"


def test_team_mates_get_a_layer_of_their_own_before_the_inflation():
    assert "plugins" not in rewritten()["global_costmap"]
    nodes = rewritten(avoid_robots=True, namespaced_tf=False)
    whole, layer = nodes["global_costmap"], "team_robots_layer"
    assert whole["plugins"] == ["static_layer", "obstacle_layer", layer, "inflation_layer"]
    kinds = [whole[f"{name}.plugin"].rpartition(":")[2] for name in whole["plugins"]]
    assert kinds == ["StaticLayer", "ObstacleLayer", "ObstacleLayer", "InflationLayer"]
    for source in whole[f"{layer}.observation_sources"].split():
        assert whole[f"{layer}.{source}.topic"] == "/r2/team_robots"
        assert whole[f"{layer}.{source}.sensor_frame"] == "r2/base_link"
    assert layer not in nodes["local_costmap"]["plugins"]


def test_every_topic_is_the_robots_own():
    nodes = rewritten()
    assert nodes["bt_navigator"]["odom_topic"] == "/r2/odom"
    assert nodes["global_costmap"]["obstacle_layer.scan.topic"] == "/r2/scan"
    assert nodes["local_costmap"]["voxel_layer.scan.topic"] == "/r2/scan"
    assert nodes["local_costmap"]["voxel_layer.camera.topic"] == "/r2/points"
    assert nodes["collision_monitor"] == {
        "cmd_vel_out_topic": "cmd_vel",
        "base_frame_id": "r2/base_link",
        "Approach.footprint_topic": "/r2/local_costmap/published_footprint",
    }


def test_the_rest_stays_as_the_user_has_it_but_for_the_clock():
    nodes = rewritten()
    assert nodes["controller_server"] == {
        "FollowPath.vx_max": 0.3,
        "FollowPath.tolerance": 1e-10,
        "FollowPath.critics": ["One", "Other"],
    }
    assert nodes["bt_navigator"]["default_nav_to_pose_bt_xml"] == "$(find-pkg-share mine)/tree.xml"
    assert nodes["bt_navigator"]["use_sim_time"] is False
    assert nodes["local_costmap"]["global_frame"] == "odom"


def test_on_a_shared_tf_every_frame_has_the_robots_name_even_if_the_file_leaves_it_out():
    nodes = rewritten(namespaced_tf=False)
    assert nodes["local_costmap"]["global_frame"] == "r2/odom"
    assert nodes["global_costmap"]["global_frame"] == "r2/map"
    assert nodes["behavior_server"]["robot_base_frame"] == "r2/base_link"
    assert nodes["collision_monitor"]["base_frame_id"] == "r2/base_link"


def test_a_global_costmap_with_no_static_layer_gets_one_and_a_local_one_does_not():
    text = USERS.replace("[walls, ", "[").replace("static_layer: {map_topic: /map}", "plugins: [o]")
    nodes = rewritten(text)
    assert nodes["global_costmap"]["plugins"] == ["team_map_layer", "o"]
    assert nodes["global_costmap"]["team_map_layer.map_topic"] == "/r2/team_map"
    assert nodes["local_costmap"]["plugins"] == ["voxel_layer"]


@pytest.mark.parametrize("top", ["/**", "r2", "/r2"])
def test_a_file_may_have_a_namespace_and_other_robots(top):
    other = {"r3": {"controller_server": {"ros__parameters": {"FollowPath.vx_max": 9.0}}}}
    assert rewritten(yaml.safe_dump({top: yaml.safe_load(USERS)} | other)) == rewritten()


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("a: 1", "has no ros__parameters"),
        ("amcl: {ros__parameters: {a: 1}}", "no parameters for r2's global_costmap"),
        (USERS.replace("[walls, voxel_layer]", "walls"), "plugins must be a list"),
        ("a: [", "bad YAML"),
    ],
)
def test_a_file_that_will_not_do_is_refused_with_the_cause(text, cause):
    with pytest.raises(InputError, match=cause):
        rewritten(text)


def team_file(text):
    Path("team").mkdir()
    Path("team/team.yaml").write_text(f"{text}\nwatchers: [laptop]\nrobots: [a, b]")
    return {"team": "team/team.yaml"}


def test_a_team_file_starts_explore_and_nav2_on_robots_and_never_on_a_watcher():
    given = team_file("explore: true\nnav2_params: nav2.yaml\nnamespaced_tf: true")
    _, explore = robot_programs(given | {"namespace": "a", "witnesses": "2"})
    assert "--witnesses=2" in explore.arguments and ("/tf", "tf") in explore.remappings
    assert not explore.respawn and not explore.essential
    nav2 = navigation_arguments(given | {"namespace": "a"})
    assert (
        nav2["params_file"] == str(Path("team/nav2.yaml").absolute()) and nav2["namespace"] == "a"
    )
    assert [one.label for one in robot_programs(given | {"namespace": "laptop"})] == ["team_map"]
    assert not navigation_arguments(given | {"namespace": "laptop"})
    assert not navigation_arguments(given | {"namespace": "a", "nav2": "false"})


def test_a_launch_argument_wins_over_the_team_file_s_topics_which_the_node_also_reads():
    Path("team.yaml").write_text("robots: [a]\nteam_map: true\nnamespaced_tf: true\npose_topic: p")
    given = {"team": "team.yaml", "namespace": "a", "namespaced_tf": "false", "pose_topic": "pose"}
    (program,) = robot_programs(given)
    assert {("/tf", "/tf"), ("pose", "pose")} <= set(program.remappings)


def test_explore_brings_team_map_and_nothing_drives_unless_it_is_asked_to():
    assert [one.label for one in robot_programs({"explore": "true"})] == ["team_map", "explore"]
    assert [one.label for one in robot_programs({"team_map": "true"})] == ["team_map"]
    assert not navigation_arguments({"explore": "true"})


@pytest.mark.parametrize(("key", "value"), [("window", "20"), ("team_map", "false")])
def test_explore_is_refused_without_the_whole_map(key, value):
    with pytest.raises(InputError, match=f"leave out {key}"):
        robot_programs({"explore": "true", key: value})
