"""A cable that is late, as a program: `python delay_line.py DELAY JITTER COUNT`.

It stands in for netem, which not every kernel has. It makes COUNT pairs of TAP devices, portN and
farN, and delays each packet from portN to farN by DELAY seconds, give or take up to JITTER, so
that packets can overtake each other. It ends with its standard input.
"""

import fcntl
import heapq
import os
import random
import select
import struct
import sys
import time
from contextlib import suppress

_TUNSETIFF, _BARE_TAP = 0x400454CA, 0x1002  # linux/if_tun.h


def tap(name):
    device = os.open("/dev/net/tun", os.O_RDWR)
    fcntl.ioctl(device, _TUNSETIFF, struct.pack("16sH", name.encode(), _BARE_TAP))
    return device


def main(delay, jitter, count):
    late = {tap(f"port{index}"): tap(f"far{index}") for index in range(count)}
    ends = late | {far: port for port, far in late.items()}
    print("ready", flush=True)
    queue = []
    while True:
        wait = max(0, queue[0][0] - time.monotonic()) if queue else None
        for device in select.select([0, *ends], [], [], wait)[0]:
            if not device:
                return
            due = time.monotonic() + (device in late) * (delay + random.uniform(-jitter, jitter))
            try:
                heapq.heappush(queue, (due, ends[device], os.read(device, 65536)))
            except OSError:  # its host has gone
                return
        while queue and queue[0][0] <= time.monotonic():
            with suppress(OSError):  # the device is down
                os.write(*heapq.heappop(queue)[1:])


if __name__ == "__main__":
    main(float(sys.argv[1]), float(sys.argv[2]), int(sys.argv[3]))
