"""Shared topics in memory."""

import random


class Broadcasts:
    """Everybody's link at once. `sent` has every message, also those that were lost."""

    def __init__(self, loss=0.0):
        self.loss, self.sent, self._takers, self._chance = loss, [], {}, random.Random(0)

    def hear_all(self, topic, take, depth):
        self._takers.setdefault(topic, []).append(take)

    def tell_all(self, topic, data):
        self.sent.append((topic, data))
        for take in self._takers.get(topic, ()):
            if self._chance.random() >= self.loss:
                take(data)

    def on(self, topic):
        return [data for of, data in self.sent if of == topic]
