"""The pieces of SDF that walls and robots are both made of."""

from typing import Any
from xml.etree.ElementTree import Element, SubElement

from ...grid.pose import Pose

Colour = tuple[float, float, float, float]
EVERYTHING = 0xFFFF  # as a collision mask: two shapes collide if theirs have a bit in common


def add(parent: Element, tag: str, content: Any = None, **attributes: str) -> Element:
    """Add an element. A dict becomes its children, and a tuple its words."""
    element = SubElement(parent, tag, attributes)
    if isinstance(content, dict):
        for child, value in content.items():
            add(element, child, value)
    elif content is not None:
        words = content if isinstance(content, tuple) else (content,)
        element.text = " ".join(f"{w:.12g}" if isinstance(w, float) else str(w) for w in words)
    return element


def placed(pose: Pose, height: float = 0.0) -> tuple[float, ...]:
    """The six numbers of a `<pose>`."""
    return pose.x, pose.y, height, 0.0, 0.0, pose.yaw


def add_solid(
    link: Element,
    name: str,
    pose: tuple[float, ...],
    geometry: dict[str, Any],
    colour: Colour,
    mask: int = EVERYTHING,
    *,
    slippery: bool = False,
) -> None:
    """A shape to collide with and to see."""
    shape = {"pose": pose, "geometry": geometry}
    add_collision(link, name, shape, mask, slippery=slippery)
    add_visual(link, name, shape, colour)


def add_collision(
    link: Element,
    name: str,
    shape: dict[str, Any],
    mask: int = EVERYTHING,
    *,
    slippery: bool = False,
) -> None:
    surface: dict[str, Any] = {"contact": {"collide_bitmask": mask}}
    if slippery:
        surface["friction"] = {"ode": {"mu": 0, "mu2": 0}}
    add(link, "collision", shape | {"surface": surface}, name=f"{name}_collision")


def add_visual(link: Element, name: str, shape: dict[str, Any], colour: Colour) -> None:
    """Harmonic's lidar sees visuals, not collisions."""
    material = {"ambient": colour, "diffuse": colour}
    add(link, "visual", shape | {"material": material}, name=f"{name}_visual")


def add_system(parent: Element, library: str, system: str, options: Any = None) -> None:
    """One of Gazebo's own plugins."""
    filename, name = f"gz-sim-{library}-system", f"gz::sim::systems::{system}"
    add(parent, "plugin", options, filename=filename, name=name)
