"""What a SLAM team in Gazebo has that a physical one lacks: drivers, a liar, and a box."""

from collections.abc import Iterator, Sequence
from importlib.util import find_spec

from ...grid.cells import to_levels
from ...grid.pose import Pose
from ...ros.common.node import Options, PackageNode
from ...ros.common.runtime import Process
from ..gazebo.stage import GazeboSettings, Stage
from ..patrol import patrols
from ..ways import Ways
from .adversary import AdversaryNode
from .patrol import BoxNode, PatrolNode


def run_slam_team(stage: Stage, settings: GazeboSettings, ros_args: Sequence[str]) -> None:
    """Run until a signal comes. Each robot's slam_toolbox and team_map are processes apart."""
    with Process(ros_args) as process:
        for node in _nodes(stage, settings):
            process.add(node)
        print(stage.summary, flush=True)
        process.spin()


def _nodes(stage: Stage, settings: GazeboSettings) -> Iterator[PackageNode]:
    """With Nav2, no node here drives or reads the true poses."""
    if settings.nav2:
        yield PackageNode("gazebo", Options("field_recovery"))  # a process needs one
    else:
        yield from _patrols(stage)
    for name, seed in stage.attack_seeds.items():
        lie = {"attack": settings.attack, "seed": seed}
        yield AdversaryNode(Options(name, lie, remaps={"true_patch": "slam_map"}))


def _patrols(stage: Stage) -> Iterator[PackageNode]:
    origin = Pose(*stage.truth.origin)
    ways = Ways(to_levels(stage.truth.values), stage.truth.resolution)
    starts = {name: origin.inverse().compose(pose) for name, pose in stage.starts.items()}
    rounds = patrols(ways, starts, stage.attack_seeds)
    drivers = {name: PatrolNode(Options(name), patrol, origin) for name, patrol in rounds.items()}
    yield from drivers.values()
    yield BoxNode(drivers, ways, origin)
    if find_spec("nav2_msgs"):
        from .planner import PlannerNode

        yield PlannerNode(Options(next(iter(starts))))
