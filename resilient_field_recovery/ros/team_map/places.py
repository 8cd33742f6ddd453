"""The topics of named places, and the commands that a person may send."""

from collections.abc import Callable, Mapping
from contextlib import suppress
from functools import partial
from typing import Any

from geometry_msgs.msg import PoseStamped
from std_msgs.msg import String

from ...errors import InputError
from ...grid.pose import Pose
from ...merging.merged import Merged
from ...team_map import commands
from ...team_map.places import poses_of, topic_of
from ...team_map.robot import TeamMap
from ..common.messages import latched, pose_message, reliable
from ..common.node import PackageNode

_QUEUE = 100  # commands; a script may send many at once
_MOVED = 0.01  # metres or radians, from which a place is published again


class PlacesTopics:
    """A place that is forgotten, or no longer placed, has no publisher, so that nobody who joins
    later is given its last pose. `locate` brings the robot's pose up to date."""

    def __init__(self, node: PackageNode, team: TeamMap, locate: Callable[[], object]) -> None:
        self._node, self._team, self._locate = node, team, locate
        self.poses: Mapping[str, Pose] = {}  # by their names
        self.refusal = ""  # of the last command
        self._from: tuple[object, ...] = ()
        self._frame = ""
        self._published: dict[str, tuple[Any, str, Pose]] = {}
        self._goals = node.create_publisher(PoseStamped, "goal_pose", reliable(_QUEUE))
        self._answers = node.create_publisher(String, "place_answers", reliable(_QUEUE))
        for topic, command in (
            ("name_place", commands.name_place),
            ("forget_place", commands.forget_place),
            ("go_to", self._go_to),
            ("i_am_at", commands.i_am_at),
            ("confirm_placement", commands.confirm_placement),
        ):
            obey = partial(self._obey, topic, command)
            node.create_subscription(String, topic, obey, reliable(_QUEUE))

    def _obey(self, topic: str, command: Callable[[TeamMap, str], str], message: String) -> None:
        self._locate()
        try:
            answer, self.refusal = f"{topic}: {command(self._team, message.data)}", ""
            self._node.get_logger().info(answer)
        except InputError as error:
            answer = self.refusal = f"{topic} refused: {error}"
            self._node.get_logger().warning(answer)
        self._answers.publish(String(data=answer))

    def _go_to(self, team: TeamMap, text: str) -> str:
        goal, frame = commands.goal_for(team, text)
        stamp = self._node.get_clock().now().to_msg()
        self._goals.publish(pose_message(goal, frame or self._frame, stamp))
        return f"sent the goal x {goal.x:.2f}, y {goal.y:.2f}, yaw {goal.yaw:.2f}"

    def publish(self, merged: Merged, frame: str) -> bool:
        """Returns whether the places may have changed."""
        team, self._frame = self._team, frame
        given = merged.runs, team.holdings, frame, bool(team.merger.own) and team.stored
        if self._from == given:
            return False
        self._from, self.poses = given, {} if given[-1] else poses_of(team.holdings, merged)
        poses = {f"places/{topic_of(name)}": pose for name, pose in self.poses.items()}
        for topic in self._published.keys() - poses.keys():
            self._node.destroy_publisher(self._published.pop(topic)[0])
        for topic, pose in poses.items():
            with suppress(InputError):  # with a very long namespace, the topic's name is too long
                self._publish(topic, pose, frame)
        return True

    def _publish(self, topic: str, pose: Pose, frame: str) -> None:
        node = self._node
        if topic in self._published:
            publisher, last_frame, last = self._published[topic]
            if frame == last_frame and last.is_near(pose, _MOVED, _MOVED):
                return
        else:
            node.topic_name(topic, "a place")
            publisher = node.create_publisher(PoseStamped, topic, latched())
        publisher.publish(pose_message(pose, frame, node.get_clock().now().to_msg()))
        self._published[topic] = publisher, frame, pose
