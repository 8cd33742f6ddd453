"""Publish one string once somebody listens: `python -m system.say TOPIC TEXT`."""

import sys
import time

import rclpy
from std_msgs.msg import String

if __name__ == "__main__":
    rclpy.init()
    publisher = rclpy.create_node("say").create_publisher(String, sys.argv[1], 1)
    while not publisher.get_subscription_count():
        time.sleep(0.05)
    publisher.publish(String(data=sys.argv[2]))
    publisher.wait_for_all_acked()
