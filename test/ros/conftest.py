import importlib.util

import pytest


class _NeedsRos(pytest.Module):
    def collect(self):
        pytest.skip("ROS 2 is not installed")


# Declared only where it is needed, since Humble's pytest 6 refuses these arguments.
if importlib.util.find_spec("rclpy") is None:

    def pytest_pycollect_makemodule(module_path, parent):
        return _NeedsRos.from_parent(parent, path=module_path)
