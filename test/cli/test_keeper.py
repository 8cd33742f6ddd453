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


def test_the_command_ends_if_the_keeper_itself_is_killed():
    waiting = "import time; print(flush=True); time.sleep(120)"
    command = [sys.executable, "-S", keeper.__file__, sys.executable, "-S", "-c", waiting]
    with subprocess.Popen(command, stdout=subprocess.PIPE) as started:
        started.stdout.readline()
        started.kill()
        assert started.communicate(timeout=60) == (b"", None)
