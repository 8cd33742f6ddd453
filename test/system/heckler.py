"""Malformed frames, published where a robot's neighbours expect good ones."""

import numpy as np
from std_msgs.msg import UInt8MultiArray

from resilient_field_recovery.ros.common.links import state_topic
from resilient_field_recovery.ros.common.messages import (
    best_effort,
    frame_in,
    frame_message,
    reliable,
)
from resilient_field_recovery.wire.fields import FrameError
from resilient_field_recovery.wire.frame import Checker, Kind, Signer
from resilient_field_recovery.wire.keys import key_file, load_key
from resilient_field_recovery.wire.roster import public_bytes


class Heckler:
    """Damages one robot's newest frame and beacon, and publishes them on the same topics.

    It signs some with that robot's key, so that they get as far as the parsers.
    """

    def __init__(self, lab, keys, name, resolution):
        key = load_key(key_file(keys, name))
        self._signer = Signer(name, resolution, 0, key)
        self._checker = Checker(resolution, 2**21, {name: public_bytes(key)})
        self._rng = np.random.default_rng(0)
        self._good = {}
        self.sent = 0
        self._join(lab, state_topic(name), reliable())
        self._join(lab, "/field_recovery/beacons", best_effort())

    def _join(self, lab, topic, qos):
        publisher = lab.publisher(topic, UInt8MultiArray, qos)

        def overhear(raw):
            try:
                envelope = self._checker.unseal(frame_in(raw))
            except FrameError:
                return
            if envelope.serial.boot != self._signer.boot:  # not one of the heckler's own
                self._good[publisher] = frame_in(raw), envelope

        lab.probe.create_subscription(UInt8MultiArray, topic, overhear, best_effort(16), raw=True)

    def heckle(self):
        for publisher, (good, envelope) in self._good.items():
            publisher.publish(frame_message(self._damaged(good, envelope)))
            self.sent += 1

    def _damaged(self, good, envelope):
        rng, seal = self._rng, self._signer.seal
        at = int(rng.integers(len(good)))
        stump = envelope.body[: at % len(envelope.body)]
        ways = [
            lambda: b"",
            lambda: rng.bytes(int(2 ** rng.uniform(0, 17))),
            lambda: good[:at],
            lambda: good[:at] + bytes([good[at] ^ 1]) + good[at + 1 :],
            lambda: good + rng.bytes(8),
            lambda: seal(envelope.kind, 0, stump),
            lambda: seal(envelope.kind, 0, stump, rng.bytes(64)),
            lambda: seal(int(rng.integers(len(Kind) + 1)), 0, rng.bytes(at)),
        ]
        return ways[rng.integers(len(ways))]()
