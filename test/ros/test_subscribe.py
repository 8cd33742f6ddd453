from support.ros import LATCHED, cells_of, grid  # isort: skip

from resilient_field_recovery.ros.common.messages import best_effort, reliable
from resilient_field_recovery.ros.common.node import Options, PackageNode
from resilient_field_recovery.ros.common.subscribe import subscribe_to_grid


def test_a_latched_map_is_sent_once_and_other_publishers_are_still_heard(lab):
    node, heard = lab.add(PackageNode("reader", Options("a"))), []
    listener = subscribe_to_grid(node, "patch", lambda m: heard.append(cells_of(m).item()))
    slam = lab.publisher("/a/patch", qos=LATCHED)
    lab.until(lambda: len(listener.subscriptions) == slam.get_subscription_count() == 1)
    for level in (1, 2):
        slam.publish(grid([[level]]))
        lab.until(lambda level=level: level in heard)
    assert heard == [1, 2]

    for level, qos in ((3, reliable()), (4, best_effort())):
        other = lab.publisher("/a/patch", qos=qos)
        lab.until(lambda o=other, level=level: o.publish(grid([[level]])) or level in heard)
