"""A robot's Zenoh link that finds others by multicast: `python -m system.scout NAME OTHER`.

It prints what it hears, and why it hears nothing.
"""

import sys
import time

from support.links import End

if __name__ == "__main__":
    end = End(sys.argv[1], sys.argv[2:])
    while True:
        end.send(b"hello")
        print(f"heard {end.taken.pop()[0]}" if end.poll() else end.link.why_silent(), flush=True)
        time.sleep(0.1)
