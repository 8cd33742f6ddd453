import threading
import time

from resilient_field_recovery.merging.worker import Worker


def test_a_worker_gets_what_its_lender_cannot_save_up():
    """Its own share would take days to make good what it spends."""
    told, recovered = [], threading.Event()

    def work(thrifty):
        until = time.thread_time() + 0.05 * (not told)
        while time.thread_time() < until:
            pass
        told.append(thrifty)
        if any(told) and not thrifty:
            recovered.set()
        return False

    worker, idle = Worker(work, 1e-7, 1.0, 0.01), Worker(lambda _: False, 0.5, 0.0)
    while len(told) < 3:
        time.sleep(0.01)
    assert not recovered.is_set()
    worker.lender = idle
    assert recovered.wait(20)
    worker.stop(), idle.stop()
