"""`python -m system.chatter NAME` says NAME on a ROS topic, and prints all that it hears there."""

import sys

import rclpy
from std_msgs.msg import String

if __name__ == "__main__":
    rclpy.init()
    node = rclpy.create_node(sys.argv[1])
    publisher = node.create_publisher(String, "/chatter", 10)
    node.create_subscription(String, "/chatter", lambda m: print("heard", m.data, flush=True), 10)
    node.create_timer(0.1, lambda: publisher.publish(String(data=sys.argv[1])))
    rclpy.spin(node)
