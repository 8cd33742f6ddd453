"""Giving goals to Nav2, or to whatever else takes `goal_pose`, and stopping the robot."""

import math
import time

from action_msgs.msg import GoalStatus, GoalStatusArray
from action_msgs.srv import CancelGoal
from geometry_msgs.msg import PoseStamped

from ...exploring.errand import Errand
from ...grid.pose import Pose
from ..common.messages import pose_message, reliable, take_waiting
from ..common.node import PackageNode
from ..common.subscribe import AnyQos

_ACTION = "navigate_to_pose/_action"
_ANSWER = 3.0  # seconds within which Nav2 takes a goal, if it is active
_STOP = 1.0  # and within which it ends one
_QUEUE = 10
_UNDER_WAY = GoalStatus.STATUS_ACCEPTED, GoalStatus.STATUS_EXECUTING


class Navigator:
    """Nav2 gives a goal from `goal_pose` an id of its own. So the first new id in its status after
    a goal was sent is taken for that goal, and one with no goal sent is somebody else's."""

    def __init__(self, node: PackageNode) -> None:
        self._node = node
        self._goals = node.create_publisher(PoseStamped, "goal_pose", reliable())
        self._cancel = node.create_client(CancelGoal, f"{_ACTION}/cancel_goal")
        self._statuses = AnyQos(
            node, GoalStatusArray, f"{_ACTION}/status", self._on_status, reliable(_QUEUE)
        )
        self._errand: Errand | None = None  # the last that was sent, until the robot is stopped
        self._pose, self._frame = Pose(), ""  # where the robot was last known to be
        self._known: set[bytes] = set()
        self._id: bytes | None = None  # of the newest goal that Nav2 has taken from this node
        self._untaken, self._under_way = 0, False
        self._sent = self._cancelled = -math.inf
        self.refused = False  # whether Nav2 runs, and has not taken the goal
        self.overruled = False  # whether somebody has cancelled the goal, or sent another

    @property
    def is_heard(self) -> bool:
        return bool(self._goals.get_subscription_count())

    def follow(self, errand: Errand | None, pose: Pose, frame: str) -> None:
        """Send the errand's goal if it is new, or if Nav2 did not take it. With none, stop."""
        self._pose, self._frame, now = pose, frame, time.monotonic()
        if not errand:
            self.stop()
            return
        if self._under_way and now - self._cancelled < _STOP:
            return  # or the cancelling might end the new goal too
        late = errand is self._errand and not self._id and now - self._sent > _ANSWER
        if errand is not self._errand or (late and self._cancel.service_is_ready()):
            self.refused |= late
            self._errand, self._id, self._sent = errand, None, now
            self._untaken += self._cancel.service_is_ready()
            self._publish(errand.goal)

    def stop(self) -> None:
        """Without Nav2, the goal becomes the place where the robot is."""
        errand, self._errand, self.refused = self._errand, None, False
        if errand and self._cancel.service_is_ready():
            self._cancel_all()
        elif errand and not errand.has_arrived(complex(self._pose.x, self._pose.y)):
            self._publish(self._pose)

    def close(self) -> None:
        """Stop the robot, and wait a moment for that. No executor serves the node any more."""
        deadline = time.monotonic() + _STOP * bool(self._errand or self._under_way)
        self.stop()
        while time.monotonic() < deadline:
            time.sleep(0.1)
            for subscription in self._statuses.subscriptions:
                take_waiting(subscription, self._on_status, _QUEUE)
            if not (self._under_way or self._untaken):
                break

    def _publish(self, goal: Pose) -> None:
        self._goals.publish(pose_message(goal, self._frame, self._node.get_clock().now().to_msg()))

    def _cancel_all(self) -> None:
        """The status says what came of it, so the answer is not waited for."""
        self._cancelled = time.monotonic()
        self._cancel.remove_pending_request(self._cancel.call_async(CancelGoal.Request()))

    def _on_status(self, message: GoalStatusArray) -> None:
        listed = sorted(
            message.status_list, key=lambda s: (s.goal_info.stamp.sec, s.goal_info.stamp.nanosec)
        )
        states = {bytes(one.goal_info.goal_id.uuid): one.status for one in listed}
        for new in [one for one in states if one not in self._known]:
            if self._untaken:
                self._id, self._untaken, self.refused = new, self._untaken - 1, False
                if not self._errand and time.monotonic() - self._sent < _ANSWER:
                    self._cancel_all()  # it was on its way when the robot was stopped
            elif self._errand and states[new] in _UNDER_WAY:
                self._errand, self._id, self.overruled = None, None, True
        # The two subscriptions may bring an older list after a newer one.
        self._known = set(states) | (self._known if len(self._known) < 10_000 else set())
        if self._id not in states:
            return
        state, errand = states[self._id], self._errand
        self._under_way = state in (*_UNDER_WAY, GoalStatus.STATUS_CANCELING)
        if errand and state == GoalStatus.STATUS_SUCCEEDED:
            errand.outcome = "reached"
        elif errand and state == GoalStatus.STATUS_ABORTED:
            errand.outcome = "failed"
        elif errand and state == GoalStatus.STATUS_CANCELED:
            self._errand, self.overruled = None, True
