"""Ctrl-C, sent by the process to itself at chosen moments of its start-up."""

import signal
import subprocess
import sys

import pytest

START = """
import os, runpy, signal, sys

def press():
    os.kill(os.getpid(), signal.SIGINT)
    for _ in range(100): pass

class Finalised:
    def __del__(self): press()

def import_badly():  # as NumPy's extension modules do
    try: press()
    except KeyboardInterrupt: raise ImportError from None

def mistranslate():
    try: press()
    except KeyboardInterrupt: raise SystemError from None

def hook(event, about):
    if event == sys.argv[-3] and sys.argv[-2] in str(about[0]):
        action = globals()[sys.argv[-1]]
        sys.argv[-3] = ""
        action()

sys.addaudithook(hook)
runpy.run_module("resilient_field_recovery", run_name="__main__")
"""


@pytest.mark.parametrize(
    "moment",
    [
        "import cli.main press",
        "import cli.interrupt press",
        "import logging press",
        "import argparse press",
        "import multiarray import_badly",
        "import yaml Finalised",
        "open .part press",
        "open .part Finalised",
        "open .part mistranslate",
    ],
)
def test_ctrl_c_ends_a_command_quietly(moment):
    done = subprocess.run(
        [sys.executable, "-c", START, "keygen", "a", "--ros-args", *moment.split()],
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
        capture_output=True,
    )
    assert (done.returncode, done.stdout, done.stderr) == (130, b"", b"")
