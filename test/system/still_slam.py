"""A SLAM that has finished: `python -m system.still_slam /NAME/TOPIC`, where NAME is a or b."""

import sys

import rclpy
from nav_msgs.msg import OccupancyGrid

from support.ros import LATCHED, grid
from support.team_map_nodes import HALVES
from support.tiles import FRAMES, part

if __name__ == "__main__":
    name = sys.argv[1].split("/")[1]
    raster = part(*HALVES[name], FRAMES[name])
    x, y, yaw = raster.origin
    rclpy.init()
    node = rclpy.create_node("slam", namespace=name)
    publisher = node.create_publisher(OccupancyGrid, sys.argv[1], LATCHED)
    publisher.publish(grid(raster.levels, x, y, yaw=yaw))
    rclpy.spin(node)
