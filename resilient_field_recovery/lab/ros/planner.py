"""The node that asks Nav2's planner for a way to where only team-mates have been."""

from functools import partial
from typing import Any

from lifecycle_msgs.msg import Transition
from lifecycle_msgs.srv import ChangeState
from nav2_msgs.action import ComputePathToPose
from nav_msgs.msg import OccupancyGrid
from rclpy.action import ActionClient
from rclpy.callback_groups import ReentrantCallbackGroup

from ...ros.common.messages import latched, raster_of
from ...ros.common.node import Options, PackageNode
from ..analysis.reach import farthest_unseen

_PERIOD = 3.0  # seconds


class PlannerNode(PackageNode):
    """Starts `planner_server` once there is a map. That publishes each path on `plan`."""

    def __init__(self, options: Options) -> None:
        super().__init__("plan_request", options)
        self._maps: dict[str, OccupancyGrid] = {}
        for topic in ("slam_map", "team_map"):
            keep = partial(self._maps.__setitem__, topic)
            self.create_subscription(OccupancyGrid, topic, keep, latched())
        # A timer's callback holds its group while it awaits, so the answers need another.
        group = ReentrantCallbackGroup()
        self._state = self.create_client(
            ChangeState, "planner_server/change_state", callback_group=group
        )
        self._planner = ActionClient(
            self, ComputePathToPose, "compute_path_to_pose", callback_group=group
        )
        self._steps = [Transition.TRANSITION_CONFIGURE, Transition.TRANSITION_ACTIVATE]
        self.every(_PERIOD, self._ask)

    async def _ask(self) -> None:
        if len(self._maps) < 2 or not self._state.service_is_ready():
            return
        if self._steps:
            request = ChangeState.Request(transition=Transition(id=self._steps[0]))
            if (await self._state.call_async(request)).success:
                del self._steps[0]
        elif request := self._request():
            await (await self._planner.send_goal_async(request)).get_result_async()

    def _request(self) -> Any:
        team, own = self._maps["team_map"], self._maps["slam_map"]
        if (goal := farthest_unseen(raster_of(team), raster_of(own))) is None:
            return None
        request = ComputePathToPose.Goal(planner_id="GridBased")
        request.goal.header.frame_id = team.header.frame_id
        request.goal.pose.position.x, request.goal.pose.position.y = goal.real, goal.imag
        return request
