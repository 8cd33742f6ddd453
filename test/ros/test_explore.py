"""The explore node over DDS. The test's node has the topics and the service of Nav2's action."""

import signal
import time
import uuid

import pytest
from action_msgs.msg import GoalStatus, GoalStatusArray
from action_msgs.srv import CancelGoal
from geometry_msgs.msg import PoseArray, PoseStamped, PoseWithCovarianceStamped
from std_msgs.msg import Bool, String
from visualization_msgs.msg import MarkerArray

from resilient_field_recovery.grid.pose import Pose
from resilient_field_recovery.ros.common.messages import points_message, pose_message
from resilient_field_recovery.ros.common.node import Options
from resilient_field_recovery.ros.explore import navigator, node
from resilient_field_recovery.ros.explore.node import ExploreNode

from support.exploring import CELL, WALL, hall, open_ended, painted
from support.ros import grid, position


@pytest.fixture(autouse=True)
def quick(monkeypatch):
    monkeypatch.setattr(node, "GRACE", 0.0)
    monkeypatch.setattr(navigator, "_ANSWER", 1.0)


class Robot:
    """Robot `a`, at x = 9 in a hall with a frontier at x = 2 and one at x = 18."""

    def __init__(self, lab, *, heard=True):
        self.lab, self.lines = lab, lab.lines()
        self.maps = lab.publisher("/a/team_map")
        self.poses = lab.publisher("/a/pose", PoseWithCovarianceStamped)
        self.switch = lab.publisher("/a/explore/resume", Bool, 10)
        self.goals = lab.watch("/a/goal_pose", PoseStamped, 10) if heard else []
        self.statuses = lab.watch("/a/explore/status", String)
        self.show(open_ended())
        lab.probe.create_timer(0.1, lambda: self.poses.publish(position(9, 1.5)))

    def start(self, **values):
        return self.lab.add(ExploreNode(Options("a", values)))

    def show(self, levels):
        self.maps.publish(grid(levels, resolution=CELL))

    def goal(self, number):
        """The x of this goal, counted from 1, once it has come."""
        self.lab.until(lambda: len(self.goals) >= number)
        return self.goals[number - 1].pose.position.x

    def until(self, status):
        self.lab.until(lambda: self.statuses and self.statuses[-1].data == status)

    def told(self, text):
        return self.lab.until(lambda: text in (line := self.lines("a: explore")).message and line)

    def rest(self, seconds):
        end = time.monotonic() + seconds
        self.lab.until(lambda: time.monotonic() > end)


class Action:
    """What `navigate_to_pose` shows of itself. As Nav2 does, it aborts a goal that is replaced."""

    def __init__(self, lab):
        self.active, self.cancels, self.all = True, 0, GoalStatusArray()
        self._statuses = lab.publisher("/a/navigate_to_pose/_action/status", GoalStatusArray)
        lab.probe.create_service(
            CancelGoal, "/a/navigate_to_pose/_action/cancel_goal", self._cancel
        )
        lab.probe.create_subscription(PoseStamped, "/a/goal_pose", self.take, 10)
        self.take(None)
        self.end(GoalStatus.STATUS_ABORTED)  # from before the explorer started

    def take(self, _):
        if self.active:
            for one in self.all.status_list[-1:]:
                one.status = max(one.status, 6 * (one.status == GoalStatus.STATUS_EXECUTING))
            self.all.status_list.append(new := GoalStatus(status=GoalStatus.STATUS_EXECUTING))
            new.goal_info.goal_id.uuid = list(uuid.uuid4().bytes)
            self._statuses.publish(self.all)

    def end(self, status):
        self.all.status_list[-1].status = status
        self._statuses.publish(self.all)

    def _cancel(self, _, response):
        self.cancels += 1
        self.end(GoalStatus.STATUS_CANCELED)
        return response

    def taken(self, lab, count):
        lab.until(lambda: len(self.all.status_list) > count)


def with_nav2(lab, **values):
    robot, action = Robot(lab), Action(lab)
    explore = robot.start(**values)
    lab.until(lambda: explore.count_publishers("/a/navigate_to_pose/_action/status"))
    return robot, action, explore


def test_it_sends_a_goal_in_the_frame_of_the_map_and_shows_it(lab):
    robot, markers = Robot(lab), lab.watch("/a/explore/markers", MarkerArray)
    robot.start()
    assert 2 < robot.goal(1) < 2.4 and robot.goals[0].header.frame_id == "map"
    robot.told("exploring, about 7")
    shown = {m.ns: m for m in lab.more(markers, 1).markers}
    assert {round(p.x) for p in shown["frontiers"].points} == {2, 18} and "goal" in shown
    assert [status.data for status in robot.statuses][-1] == "exploring"


def test_it_shares_the_work_with_a_team_mate(lab):
    robot, mate = Robot(lab, heard=False), lab.publisher("/a/team_poses/b", PoseStamped, 1)
    stamp = lab.probe.get_clock().now().to_msg()
    lab.probe.create_timer(0.1, lambda: mate.publish(pose_message(Pose(4, 1.5), "map", stamp)))
    robot.start(neighbours=("a", "b"))
    robot.told("nothing takes goals on /a/goal_pose")
    robot.goals = lab.watch("/a/goal_pose", PoseStamped, 10)
    assert robot.goal(1) > 17


def test_without_nav2_a_pause_and_the_end_of_the_node_stop_the_robot_where_it_is(lab):
    robot = Robot(lab)
    explore = robot.start()
    robot.goal(1)
    robot.switch.publish(Bool(data=False))
    robot.until("paused")
    robot.switch.publish(Bool(data=True))
    assert robot.goal(2) == 9 and robot.goal(3) < 3
    lab.remove(explore)
    assert robot.goal(4) == 9


def test_without_nav2_it_judges_by_the_progress_of_the_robot(lab):
    robot = Robot(lab)
    robot.show(painted(open_ended(), (WALL, 0, 4, 0, 0.9), (WALL, 0, 4, 2.1, 3)))
    robot.start(progress_timeout=0.5)
    assert robot.goal(1) < 3 and robot.goal(2) > 17


def test_with_nav2_an_aborted_goal_has_failed_and_a_replaced_one_has_not(lab):
    robot, action, _ = with_nav2(lab)
    robot.goal(1)
    robot.show(open_ended(west=False))
    assert robot.goal(2) > 17
    robot.rest(1.5)
    assert len(robot.goals) == 2
    robot.show(open_ended())
    action.end(GoalStatus.STATUS_ABORTED)
    assert robot.goal(3) < 3 and not action.cancels


def test_with_nav2_a_pause_cancels_the_goal(lab):
    robot, action, _ = with_nav2(lab)
    action.taken(lab, 1)
    robot.switch.publish(Bool(data=False))
    lab.until(lambda: action.cancels)
    robot.until("paused")
    robot.switch.publish(Bool(data=True))
    assert robot.goal(2) < 3
    robot.until("exploring")


def test_a_goal_that_nav2_takes_just_after_the_pause_is_cancelled_too(lab, monkeypatch):
    monkeypatch.setattr(navigator, "_ANSWER", 20.0)
    robot, action, _ = with_nav2(lab)
    action.active = False
    robot.goal(1)
    robot.switch.publish(Bool(data=False))
    lab.until(lambda: action.cancels)
    action.active = True
    action.take(None)
    lab.until(lambda: action.cancels == 2)


def test_ctrl_c_cancels_the_goal(lab):
    robot, action = Robot(lab), Action(lab)
    child = lab.start("explore", "--ros-args", "-r", "__ns:=/a")
    action.taken(lab, 1)
    child.send_signal(signal.SIGINT)
    lab.until(lambda: child.poll() is not None and action.cancels)
    assert child.returncode == 0 and len(robot.goals) == 1


def test_while_nav2_is_not_active_it_waits_and_spends_no_try(lab):
    robot, action, _ = with_nav2(lab, progress_timeout=2.0)
    action.active = False
    robot.told("waiting; Nav2 does not take the goal")
    assert robot.goal(4) == robot.goal(1)
    action.active = True
    robot.until("exploring")


@pytest.mark.parametrize("what", ["another goal", "a cancel"])
def test_it_pauses_when_a_person_takes_over(lab, what):
    robot, action, _ = with_nav2(lab)
    action.taken(lab, 1)
    robot.rest(0.5)
    action.take(None) if what == "another goal" else action.end(GoalStatus.STATUS_CANCELED)
    robot.until("paused")
    robot.rest(0.5)
    assert not action.cancels and len(robot.goals) == 1


def test_it_stays_out_of_a_keep_out_mask_and_does_not_drive_without_it(lab):
    robot, masks = Robot(lab), lab.publisher("/a/keepout_filter_mask")
    robot.start()
    robot.told("waiting for the keep-out mask on /a/keepout_filter_mask")
    masks.publish(grid([[100]] * 3, x=4, resolution=1.0, frame="elsewhere"))
    robot.told("the keep-out mask is in frame 'elsewhere'")
    assert not robot.goals
    masks.publish(grid([[100]] * 3, x=4, resolution=1.0))
    assert robot.goal(1) > 17


def test_it_drives_to_a_doubt(lab):
    robot, stamp = Robot(lab), lab.probe.get_clock().now().to_msg()
    robot.show(hall())
    lab.publisher("/a/team_map_doubts", PoseArray).publish(points_message([14 + 1j], "map", stamp))
    robot.start()
    assert robot.goal(1) == pytest.approx(14, abs=0.2)


def test_at_the_end_it_says_what_it_could_not_reach(lab, monkeypatch):
    monkeypatch.setattr("resilient_field_recovery.exploring.explorer._SETTLED", 0.5)
    robot = Robot(lab)
    robot.show(open_ended(False, True, (WALL, 14, 14.1, 0, 3)))
    robot.start()
    robot.until("done")
    (value,) = robot.told("done; no way that is wide enough").values
    assert value.value.startswith("(x 17.9") and not robot.goals


def test_bad_messages_are_dropped_and_it_stops_when_the_map_has_gone(lab):
    robot, mate = Robot(lab), lab.publisher("/a/team_poses/b", PoseStamped, 1)
    stamp = lab.probe.get_clock().now().to_msg()
    bad = [Pose(float("nan"), 0), Pose(1e300, 0)]
    lab.probe.create_timer(
        0.1, lambda: mate.publish(pose_message(bad.reverse() or bad[0], "map", stamp))
    )
    robot.maps.publish(grid([[0]], resolution=1e-4))
    robot.start(neighbours=("b",))
    robot.told("the last was dropped: its cells are 0.0001 m")
    robot.show(open_ended())
    assert robot.goal(1) < 3
    lab.probe.destroy_publisher(robot.maps)
    assert robot.goal(2) == 9
    robot.until("waiting")
