import math
import os
import shutil
import subprocess
from xml.etree import ElementTree

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from resilient_field_recovery.errors import InputError
from resilient_field_recovery.grid.cells import Box
from resilient_field_recovery.grid.mapfile import Map, save_map
from resilient_field_recovery.grid.pose import Pose
from resilient_field_recovery.lab.gazebo.bridge import bridge_config
from resilient_field_recovery.lab.gazebo.stage import GazeboSettings, Stage, build_stage
from resilient_field_recovery.lab.gazebo.walls import wall_boxes, walls_stl
from resilient_field_recovery.lab.gazebo.world import world_sdf


def stage_of(**settings):
    return build_stage(GazeboSettings(**settings))


def room(origin=(0.0, 0.0, 0.0), shape=(40, 60)):
    """Walls all round, and beyond the last of them a strip that is unknown."""
    values = np.pad(np.zeros(shape), 1, constant_values=255)
    values = np.pad(values, ((0, 0), (0, 30)), constant_values=np.nan)
    save_map("room.yaml", Map(values, 0.05, origin))
    return "room.yaml"


def pose_of(element):
    x, y, _, _, _, yaw = map(float, element.findtext("pose").split())
    return Pose(x, y, yaw)


def ign_sdf(*words):
    if shutil.which("ign") is None:
        assert not os.environ.get("CI"), "'ign sdf' is missing, and may not be skipped in CI"
        pytest.skip("needs 'ign sdf': install libsdformat-dev and ignition-tools")
    return subprocess.run(["ign", "sdf", *words], capture_output=True, text=True, timeout=60)


def test_an_l_is_two_boxes():
    walls = np.array([[1, 1, 1, 1], [1, 1, 0, 0], [1, 1, 0, 0]], bool)
    assert sorted(wall_boxes(walls)) == [Box(0, 0, 1, 4), Box(1, 0, 2, 2)]


def test_boxes_cover_each_wall_cell_once_and_nothing_else():
    rng = np.random.default_rng(0)
    for density in [0, 1, *rng.random(300)]:
        coarse = rng.random(rng.integers(1, 12, 2)) < density
        walls = np.kron(coarse, np.ones(rng.integers(1, 4, 2), bool))
        covered, boxes = np.zeros(walls.shape, int), wall_boxes(walls)
        for box in boxes:
            covered[box.within(Box(0, 0, *walls.shape))] += 1
        assert np.array_equal(covered, walls)
        assert sum(box.size for box in boxes) == walls.sum()
        assert len(boxes) <= coarse.sum()


def test_the_floor_plan_takes_few_boxes():
    assert len(wall_boxes(stage_of().truth.values > 0)) < 60


def test_the_mesh_encloses_the_walls_and_faces_outwards():
    values = np.array([[255, 255, 255], [255, 0, np.nan]])  # an L of four cells
    lines = [line.split() for line in walls_stl(Map(values, 0.5, (9.0, 9.0, 1.0))).splitlines()]
    normals = np.array([line[2:] for line in lines if line[0] == "facet"], float)
    corners = np.array([line[1:] for line in lines if line[0] == "vertex"], float)
    a, b, c = corners.reshape(-1, 3, 3).swapaxes(0, 1)
    areas = np.cross(b - a, c - a) / 2
    np.testing.assert_allclose(areas / np.linalg.norm(areas, axis=1)[:, None], normals)
    assert (a * areas).sum() / 3 == pytest.approx(4 * 0.5 * 0.5 * 1.0)  # by Gauss's theorem
    assert (corners.min(0).tolist(), corners.max(0).tolist()) == ([0, 0, 0], [1.5, 1, 1])


def test_a_map_with_no_wall_names_no_mesh():
    assert "<mesh>" not in world_sdf(Stage(Map(np.zeros((9, 9)), 0.1, Pose()), {}, {}))


def test_speckle_is_refused():
    with pytest.raises(InputError, match="45,000 boxes"):
        wall_boxes(np.indices((300, 300)).sum(axis=0) % 2 == 0)


def test_walls_and_robots_follow_the_maps_origin_and_yaw():
    stage = stage_of(map=room((10.0, -4.0, math.pi / 2)), robots=3)
    world = ElementTree.fromstring(world_sdf(stage))
    walls = world.find(".//model[@name='walls']")
    corners = []
    for wall in walls.iter("collision"):
        width, depth, _ = map(float, wall.findtext(".//size").split())
        frame = pose_of(walls).compose(pose_of(wall))
        corners += [frame.apply(side * width / 2, side * depth / 2) for side in (-1, 1)]
    assert len(corners) == 2 * 4
    assert np.allclose([np.min(corners, 0), np.max(corners, 0)], [(7.9, -4.0), (10.0, -0.9)])
    for name in stage.starts:
        x, y, _ = pose_of(world.find(f".//model[@name='{name}']"))
        assert 7.95 + 0.4 < x < 9.95 - 0.4 and -3.95 + 0.4 < y < -0.95 - 0.4


@pytest.mark.parametrize("shape", [(40, 600), (600, 40), (300, 300)])
def test_the_window_opens_with_the_whole_map_in_view(shape):
    origin = Pose(100.0, -40.0, 2.0)
    stage = Stage(Map(np.zeros(shape), 0.1, origin), {}, {})
    text = ElementTree.fromstring(world_sdf(stage)).findtext(".//gui//camera_pose")
    *place, roll, pitch, yaw = map(float, text.split())
    corners = [(*origin.apply(x * shape[1], y * shape[0]), 0) for x in (0, 0.1) for y in (0, 0.1)]
    camera = Rotation.from_euler("xyz", [roll, pitch, yaw])
    ahead, left, up = camera.inv().apply(np.subtract(corners, place)).T
    fills = max((abs(left) / ahead).max(), (abs(up) / ahead).max() / math.tan(math.radians(35)))
    assert ahead.min() > 0 and 0.7 < fills < 1


def test_the_seed_decides_everything():
    assert world_sdf(stage_of(seed=5)) == world_sdf(stage_of(seed=5)) != world_sdf(stage_of())


def test_six_robots_and_one_attacker_unless_there_is_no_attack():
    assert (len(stage_of().starts), len(stage_of().attack_seeds)) == (6, 1)
    assert not stage_of(attack="none").attack_seeds


def test_robots_that_would_start_inside_each_other_are_refused():
    with pytest.raises(InputError, match="no room"):
        stage_of(map=room(shape=(28, 28)), robots=20)


def test_with_slam_robots_see_and_block_each_other_and_their_odometry_drifts():
    stage = stage_of(slam=True, robots=4, attackers=2)
    assert list(stage.attack_seeds) == ["robot_2", "robot_3"]
    for robot in ElementTree.fromstring(world_sdf(stage)).findall(".//model")[2:]:
        body, lidar = robot.find(".//visual[@name='body_visual']"), robot.find(".//sensor")
        middle, height = (float(one.findtext("pose").split()[2]) for one in (body, lidar))
        assert abs(height - middle) < float(body.findtext(".//length")) / 2
        assert float(lidar.findtext(".//range/min")) > float(body.findtext(".//radius"))
        assert {mask.text for mask in robot.iter("collide_bitmask")} == {"65535"}
        left, right = (float(r.text) for r in robot.findall(".//*[@name='tyre_collision']//radius"))
        assert abs(left / right - 1) == pytest.approx(0.003)
        drive = robot.find("plugin[@name='gz::sim::systems::DiffDrive']")
        assert drive.findtext("odom_topic") == f"/{robot.get('name')}/odom"


def test_robots_that_may_overlap_without_slam_are_refused_with_it():
    tight = {"map": room(shape=(28, 28)), "robots": 4}
    assert len(stage_of(**tight).starts) == 4
    with pytest.raises(InputError, match="no room"):
        stage_of(slam=True, **tight)


def test_markup_in_a_name_stays_text():
    name = '"/><include><uri>x</uri></include><%= 1 %>&'
    text = world_sdf(Stage(stage_of().truth, {name: Pose()}, {}))
    world = ElementTree.fromstring(text)
    assert world.findall(".//model")[-1].get("name") == name
    assert world.findtext(".//sensor/topic") == f"/{name}/scan"
    assert world.find(".//include") is None
    assert "<%" not in text  # 'gz sim' runs a world through Ruby's templates


@pytest.mark.parametrize("slam", [False, True])
def test_the_world_has_each_bridged_topic_once_and_names_no_file_but_its_mesh(slam):
    stage = stage_of(slam=slam)
    world = ElementTree.fromstring(world_sdf(stage))
    topics = [element.text for element in world.iter() if element.tag.endswith("topic")]
    bridged = {entry["gz_topic_name"] for entry in bridge_config(stage.starts, slam)}
    assert len(topics) == len(set(topics))
    assert bridged - set(topics) == {"/clock"}
    assert [uri.text for uri in world.iter("uri")] == ["walls.stl"]


def test_the_beams_go_all_round_and_none_lies_on_an_edge_of_harmonics_cube_map():
    fan = ElementTree.fromstring(world_sdf(stage_of())).find(".//lidar/scan/horizontal")
    first, last = (float(fan.findtext(end)) for end in ("min_angle", "max_angle"))
    degrees = np.degrees(np.linspace(first, last, int(fan.findtext("samples"))))
    np.testing.assert_allclose(np.diff(degrees, append=degrees[0] + 360), 1)
    assert np.abs(degrees[:, None] - [-135, -45, 45, 135]).min() > 0.4


def test_a_pose_is_published_at_the_moment_of_each_scan():
    world = ElementTree.fromstring(world_sdf(stage_of()))
    steps, poses, scans = (
        float(world.findtext(f".//{tag}"))
        for tag in ("real_time_update_rate", "odom_publish_frequency", "sensor/update_rate")
    )
    assert steps % poses == poses % scans == 0


@pytest.mark.parametrize("slam", [False, True])
def test_sdformat_accepts_the_world(tmp_path, slam):
    text = world_sdf(stage_of(slam=slam))
    (tmp_path / "good.sdf").write_text(text)
    (tmp_path / "bad.sdf").write_text(text.replace("<child>left_wheel", "<child>nothing"))
    good, bad = ign_sdf("-k", "good.sdf"), ign_sdf("-k", "bad.sdf")
    assert (good.returncode, good.stdout.strip()) == (0, "Valid."), good.stderr
    assert "Valid." not in bad.stdout


def test_every_element_is_in_sdformats_schema():
    """'ign sdf -k' lets a misspelt element pass."""
    world = ElementTree.fromstring(world_sdf(stage_of(robots=1)))

    def unknown(element, schema):
        for child in element if element.tag != "plugin" else ():
            rule = schema.find(f"element[@name='{child.tag}']")
            yield from [child.tag] if rule is None else unknown(child, rule)

    schema = ElementTree.fromstring(ign_sdf("-d", world.get("version")).stdout)
    assert list(unknown(world, schema)) == ["gz_frame_id"]  # which gz-sensors reads for itself
