import os
import signal
import subprocess
import sys

import pytest

from resilient_field_recovery.cli import keeper

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="the keeper reads /proc")

# Like `gz sim`, this leaves its work to a child in another process group.
FORKING = """
import os, signal, sys, time
signal.signal(signal.SIGINT, signal.SIG_DFL)
if os.fork() == 0:
    os.setpgid(0, 0)
    if sys.argv[1] == "deaf":
        signal.signal(signal.SIGINT, signal.SIG_IGN)
        signal.signal(signal.SIGTERM, signal.SIG_IGN)
    print(os.getppid(), flush=True)
time.sleep(120)
"""


@pytest.mark.parametrize(
    ("whom", "number", "child", "status"),
    [
        ("keeper", signal.SIGINT, "", 0),
        ("keeper", signal.SIGTERM, "deaf", 0),
        ("command", signal.SIGKILL, "", 137),
        ("launch", signal.SIGKILL, "", -9),
    ],
)
def test_nothing_that_the_command_started_is_left(whom, number, child, status):
    command = [sys.executable, "-S", keeper.__file__, sys.executable, "-S", "-c", FORKING, child]
    shell = '"$@"; true' if whom == "launch" else 'exec "$@"'
    with subprocess.Popen(["sh", "-c", shell, "sh", *command], stdout=subprocess.PIPE) as started:
        forked = int(started.stdout.readline())
        os.kill(forked if whom == "command" else started.pid, number)
        started.communicate(timeout=60)  # the pipe closes only when all that share it have ended
    assert started.returncode == status


def test_ctrl_c_reaches_the_command_once_and_leaves_it_to_stop_its_own_child():
    orderly = """
import os, signal
signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])
if not (window := os.fork()):
    os.setpgid(0, 0)
    print(flush=True)
    print("by its parent:", signal.sigwaitinfo([signal.SIGINT]).si_pid == os.getppid())
else:
    print("by the keeper:", signal.sigwaitinfo([signal.SIGINT]).si_pid == os.getppid(), flush=True)
    print("again:", bool(signal.sigtimedwait([signal.SIGINT], 0.5)), flush=True)
    os.kill(window, signal.SIGINT)
    os.wait()
"""
    command = [sys.executable, "-S", keeper.__file__, sys.executable, "-S", "-c", orderly]
    with subprocess.Popen(
        command, stdout=subprocess.PIPE, text=True, start_new_session=True
    ) as started:
        started.stdout.readline()
        os.killpg(started.pid, signal.SIGINT)  # as a terminal does
        said = started.stdout.read().splitlines()
    assert said == ["by the keeper: True", "again: False", "by its parent: True"]


def test_the_command_ends_if_the_keeper_itself_is_killed():
    waiting = "import time; print(flush=True); time.sleep(120)"
    command = [sys.executable, "-S", keeper.__file__, sys.executable, "-S", "-c", waiting]
    with subprocess.Popen(command, stdout=subprocess.PIPE) as started:
        started.stdout.readline()
        started.kill()
        assert started.communicate(timeout=60) == (b"", None)
