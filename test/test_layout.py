"""A folder imports only from those above it, and only the two `ros/` folders import rclpy."""

import ast
import importlib.util
from collections import Counter
from pathlib import Path

import pytest

PACKAGE = Path(__file__).resolve().parents[1] / "resilient_field_recovery"
ORDER = [
    *("grid", "registration", "voting", "merging", "exploring", "wire", "peers", "estimators"),
    *("team_map", "parameters", "ros", "lab", "cli"),
]


def imports(file):
    package = ".".join(file.relative_to(PACKAGE.parent).parts[:-1])
    for node in ast.walk(ast.parse(file.read_text())):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            module = importlib.util.resolve_name("." * node.level + (node.module or ""), package)
            yield from (f"{module}.{alias.name}" for alias in node.names)


@pytest.mark.parametrize("folder", ORDER)
def test_a_folder_imports_only_from_those_above_it(folder):
    below = tuple(f"{PACKAGE.name}.{name}." for name in ORDER[ORDER.index(folder) + 1 :])
    for file in (PACKAGE / folder).rglob("*.py"):
        banned = below if "ros" in file.relative_to(PACKAGE).parts else (*below, "rclpy")
        assert [name for name in imports(file) if name.startswith(banned)] == [], file


def test_each_class_has_a_name_of_its_own():
    trees = [ast.parse(file.read_text()) for file in PACKAGE.rglob("*.py")]
    names = Counter(n.name for tree in trees for n in tree.body if isinstance(n, ast.ClassDef))
    assert [name for name, count in names.items() if count > 1 and name[0] != "_"] == []
