from resilient_field_recovery.ros.common.chores import Chores


def test_chores_share_one_timer_and_each_keeps_its_period():
    timers, done = [], []
    chores = Chores(lambda seconds, tick: timers.append((seconds, tick)) or tick)

    def once():
        done.append("once")
        chores.remove(once)
        chores.remove(never)

    def never():
        done.append("never")

    chores.add(0.01, lambda: done.append("often"))
    chores.add(0.4, once)
    chores.add(0.4, never)
    chores.add(0.6, lambda: done.append("seldom"))
    ((seconds, tick),) = timers
    for _ in range(4):
        tick()
    assert seconds == 0.2
    assert done == ["often", "often", "once", "often", "seldom", "often"]
