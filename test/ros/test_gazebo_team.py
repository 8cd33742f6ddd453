import math
import signal
import time

from geometry_msgs.msg import Twist
from nav_msgs.msg import Odometry
from rosgraph_msgs.msg import Clock
from sensor_msgs.msg import LaserScan
from std_msgs.msg import Int32

from resilient_field_recovery.lab.gazebo.bridge import bridge_config
from resilient_field_recovery.lab.gazebo.stage import GazeboSettings, build_stage
from resilient_field_recovery.ros.common.subscribe import keep_up

from support.ros import odometry, where


def test_the_team_speaks_on_the_bridged_topics_and_outvotes_its_attacker(lab, tmp_path):
    stage = build_stage(GazeboSettings(robots=3))
    (attacker,) = stage.attack_seeds
    team = lab.start("gazebo", "--robots=3", "--out=run")
    for entry in bridge_config(stage.starts):
        inward = entry["direction"] == "GZ_TO_ROS"
        ends = getattr(
            lab.probe, f"get_{'subscriptions' if inward else 'publishers'}_info_by_topic"
        )
        found = lab.until(lambda ends=ends, entry=entry: ends(entry["ros_topic_name"]))
        assert {end.topic_type for end in found} == {entry["ros_type_name"]}

    # All three stand at one spot, in a round room of radius 2 m with a slit.
    clock = Clock()
    clock.clock.sec = 42
    ranges = [math.inf] * 8 + [2.0] * 352
    scan = LaserScan(angle_increment=math.tau / 360, range_max=8.0, ranges=ranges)
    feeds = [(lab.publisher("/clock", Clock, 1), clock)]
    for name in stage.starts:
        feeds.append((lab.publisher(f"/{name}/odom", Odometry, 1), odometry(0, 0)))
        feeds.append((lab.publisher(f"/{name}/scan", LaserScan, 1), scan))
    lab.probe.create_timer(0.1, lambda: [publisher.publish(m) for publisher, m in feeds])
    lies, maps = lab.watch(f"/{attacker}/patch"), lab.watch("/monitor/map")
    commands = lab.watch("/robot_0/cmd_vel", Twist, 1)

    def only_the_ring():
        walls = where(maps[-1], 100) if maps else ()
        return len(walls) > 100 and all(18 < math.hypot(*cell) < 22 for cell in walls)

    lab.until(lambda: lies and (0, 0) in where(lies[-1], 100) and only_the_ring())
    lab.until(lambda: (2, 35) in where(maps[-1], 0))  # by clear_on_miss
    lab.until(lambda: maps[-1].header.stamp.sec == 42 and commands[-1].linear.x > 0)
    assert lab.call("/monitor/save_map").message == str(tmp_path / "run" / "team.yaml")
    team.send_signal(signal.SIGINT)
    assert team.wait(20) == 0
    assert "unauthenticated" not in team.log.read_text()


def test_a_subscription_that_keeps_up_takes_its_whole_queue_in_one_turn(lab):
    seen, publisher = [], lab.publisher("numbers", Int32, 10)
    keep_up(lab.probe.create_subscription(Int32, "numbers", lambda m: seen.append(m.data), 10))
    lab.until(publisher.get_subscription_count)
    for number in range(8):
        publisher.publish(Int32(data=number))
    time.sleep(0.2)
    lab.until(lambda: seen)
    assert seen == list(range(8))
