"""The explore node: it gives goals until the team has mapped the building."""

import time

from std_msgs.msg import Bool

from ...exploring.explorer import RADIUS, Explorer, Scene
from ...parameters.explore import ExploreSettings
from ..common.chores import TICK
from ..common.messages import reliable
from ..common.node import GRACE, Options, PackageNode
from .navigator import Navigator
from .report import ExploreReport
from .senses import Senses


class ExploreNode(PackageNode):
    """docs/explore.md has its topics."""

    def __init__(self, options: Options) -> None:
        super().__init__("explore", options)
        settings = self.gather(ExploreSettings)
        self._explorer = Explorer(
            self.robot,
            witnesses=settings.witnesses,
            return_home=settings.return_home,
            radius=settings.robot_radius or RADIUS,
            read_range=settings.read_range,
            patience=settings.progress_timeout,
        )
        self._senses, self._navigator = Senses(self, settings), Navigator(self)
        self._report = ExploreReport(self, self._explorer, settings.witnesses)
        self._scene: Scene | None = None
        self._frame, self._now = "", 0.0  # of the last step
        self._started = time.monotonic()
        self.create_subscription(Bool, "explore/resume", self._on_resume, reliable(10))
        self.chores.add(TICK, self._step)
        self.chores.add(1.0, self._tell)
        self._report.status("waiting")

    def destroy_node(self) -> None:
        if self.context.ok():
            self._navigator.close()
        super().destroy_node()

    def _on_resume(self, message: Bool) -> None:
        if message.data:
            self._explorer.resume()
        else:
            self._explorer.pause()
        self._step()

    def _step(self) -> None:
        """Until DDS has found the other nodes, there may be a keep-out mask that is not known."""
        explorer, navigator = self._explorer, self._navigator
        self._scene = scene = self._senses.scene() if self.discovered else None
        now, frame = self.get_clock().now().nanoseconds * 1e-9, self._senses.frame
        if navigator.overruled:
            self.get_logger().info("somebody else has cancelled the goal or sent another")
            navigator.overruled = False
            explorer.pause()
        if frame != self._frame or now < self._now:
            explorer.forget()
        self._frame, self._now = frame, now
        if explorer.errand and navigator.refused:
            explorer.errand.progressed = now
        if scene and navigator.is_heard:
            explorer.step(now, scene)
            navigator.follow(explorer.errand, scene.pose, frame)
        else:
            explorer.wait()
            navigator.stop()
        self._report.status("waiting" if navigator.refused else explorer.status)

    def _tell(self) -> None:
        starting = time.monotonic() - self._started < 2 * GRACE
        self._report.diagnose("" if starting or self._explorer.stopped else self._problem())
        if self._scene:
            self._report.draw(self._scene, self._frame)

    def _problem(self) -> str:
        if self._senses.problem:
            return self._senses.problem
        if not self._navigator.is_heard:
            return f"nothing takes goals on {self.resolve_topic_name('goal_pose')}; start Nav2"
        if self._navigator.refused:
            return "Nav2 does not take the goal; it may not be active yet"
        if not self._explorer.on_floor:
            return "the map has no free floor at the robot; drive it a metre into the open"
        return ""
