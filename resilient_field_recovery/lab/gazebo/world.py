"""A stage as an SDF world for Gazebo Harmonic. Its one other file is the walls' mesh, beside it."""

from xml.etree.ElementTree import Element, indent, tostring

from ...grid.mapfile import Map
from ...grid.pose import Pose
from .elements import add, add_collision, add_solid, add_system, add_visual, placed
from .robot import add_robot
from .stage import Stage
from .walls import HEIGHT, MESH_FILE, walls_of
from .window import add_window

WORLD = "field_recovery"
WORLD_TAG = f'<world name="{WORLD}">'  # by which a later run knows the file
# Seconds of simulated time. Gazebo publishes its clock at each step. The step divides the period of
# `odom`, so that each scan has a pose of the very same moment.
STEP = 0.005
_WALL, _FLOOR = (0.45, 0.45, 0.5, 1.0), (0.85, 0.85, 0.85, 1.0)


def world_sdf(stage: Stage) -> str:
    """The text of the world file."""
    root = Element("sdf", version="1.7")
    world = add(root, "world", name=WORLD)
    pace = {"max_step_size": STEP, "real_time_factor": 1, "real_time_update_rate": 1 / STEP}
    add(world, "physics", pace, name="real_time", type="ode")  # Harmonic ignores the type
    # Naming one system turns Gazebo's default ones off, so all are named.
    add_system(world, "physics", "Physics")
    add_system(world, "user-commands", "UserCommands")
    add_system(world, "scene-broadcaster", "SceneBroadcaster")
    add_system(world, "sensors", "Sensors", {"render_engine": "ogre2"})
    sun = {"diffuse": (0.8, 0.8, 0.8, 1), "direction": (-0.3, 0.2, -0.9)}
    add(world, "light", sun, name="sun", type="directional")
    add(world, "scene", {"grid": "false"})  # which would cover only the 20 m around the origin
    add_window(world, stage.truth)
    _add_building(world, stage.truth)
    for index, (name, start) in enumerate(stage.starts.items()):
        add_robot(world, name, index, start, attacker=name in stage.attack_seeds, slam=stage.slam)
    indent(root)
    return '<?xml version="1.0"?>\n' + tostring(root, encoding="unicode") + "\n"


def _add_building(world: Element, truth: Map) -> None:
    """Two models whose frame is the map's origin."""
    fixed, cell = {"static": "true", "pose": placed(Pose(*truth.origin))}, truth.resolution
    depth, width = (cells * cell for cells in truth.values.shape)
    floor = add(add(world, "model", fixed, name="floor"), "link", name="floor")
    plane = {"plane": {"normal": (0, 0, 1), "size": (width, depth)}}
    add_solid(floor, "floor", placed(Pose(width / 2, depth / 2)), plane, _FLOOR)
    walls = add(add(world, "model", fixed, name="walls"), "link", name="walls")
    boxes = walls_of(truth)
    for index, box in enumerate(boxes):
        middle = Pose((box.col + box.width / 2) * cell, (box.row + box.height / 2) * cell)
        block = {"box": {"size": (box.width * cell, box.height * cell, HEIGHT)}}
        add_collision(
            walls, f"wall_{index}", {"pose": placed(middle, HEIGHT / 2), "geometry": block}
        )
    if boxes:
        add_visual(walls, "walls", {"geometry": {"mesh": {"uri": MESH_FILE}}}, _WALL)
