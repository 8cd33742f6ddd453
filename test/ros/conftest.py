import importlib.util

import pytest


class _NeedsRos(pytest.Module):
    def collect(self):
        pytest.skip("ROS 2 is not installed")


def pytest_pycollect_makemodule(module_path, parent):
    if importlib.util.find_spec("rclpy") is None:
        return _NeedsRos.from_parent(parent, path=module_path)
    return None
