import math

import pytest
from geometry_msgs.msg import Twist
from sensor_msgs.msg import LaserScan

from resilient_field_recovery.lab.ros.wander import WanderNode
from resilient_field_recovery.lab.wander import SPEED, TURN
from resilient_field_recovery.ros.common.node import Options

STOP = Twist()


def ring(distance, reach=8.0):
    return LaserScan(
        angle_min=-math.pi, angle_increment=math.tau / 90, range_max=reach, ranges=[distance] * 90
    )


@pytest.fixture
def driving(lab):
    """A node at full speed in the open, its commands, and the scan that it keeps getting."""
    node = lab.add(WanderNode(Options("a")))
    commands, scans = lab.watch("/a/cmd_vel", Twist, 10), [ring(math.inf)]
    publisher = lab.publisher("/a/scan", LaserScan, 10)
    lab.probe.create_timer(0.05, lambda: scans and publisher.publish(scans[0]))
    lab.until(lambda: commands and commands[-1].linear.x == SPEED)
    return node, commands, scans


def test_it_turns_on_the_spot_at_a_wall(lab, driving):
    _, commands, scans = driving
    scans[0] = ring(0.4)
    lab.until(lambda: (commands[-1].linear.x, commands[-1].angular.z) == (0, TURN))


def test_it_stops_when_scans_stop_and_goes_on_when_they_return(lab, driving):
    _, commands, scans = driving
    scan = scans.pop()
    lab.until(lambda: commands[-1] == STOP, 3)
    scans.append(scan)
    lab.until(lambda: commands[-1].linear.x == SPEED)


@pytest.mark.parametrize("scan", [ring(math.nan), ring(5.0, reach=0.0)])
def test_it_stops_for_a_scan_that_says_nothing(lab, driving, scan):
    _, commands, scans = driving
    scans[0] = scan
    lab.until(lambda: commands[-3:] == [STOP] * 3)


def test_it_stops_the_robot_when_it_leaves(lab, driving):
    node, commands, _ = driving
    lab.executor.remove_node(node)
    lab.nodes.remove(node)
    node.destroy_node()
    lab.until(lambda: commands[-1] == STOP, 3)
