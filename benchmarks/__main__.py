"""`python -m benchmarks [NAME ...]` prints the tables of docs/figures.md."""

import importlib
import os
import sys
from pathlib import Path

_FILES = sorted(Path(__file__).parent.glob("[a-z]*.py"))
NAMES = [file.stem for file in _FILES if "\ndef run(" in file.read_text()]

os.environ["ROS_AUTOMATIC_DISCOVERY_RANGE"] = "LOCALHOST"
os.environ["ROS_DOMAIN_ID"] = str(51 + os.getpid() % 9)

if __name__ == "__main__":
    chosen = sys.argv[1:] or NAMES
    if unknown := set(chosen) - set(NAMES):
        sys.exit(f"no benchmark '{unknown.pop()}'; choose from {', '.join(NAMES)}")
    for name in chosen:
        importlib.import_module(f"benchmarks.{name}").run()
