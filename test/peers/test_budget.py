from resilient_field_recovery.peers.budget import Budget


def test_an_overdrawn_account_waits_until_it_is_repaid_and_no_other_does():
    budget = Budget(capacity=10, refill=4)
    budget.spend("a", 21)
    allowed = []
    for _ in range(4):
        allowed.append(budget.allows("a"))
        assert budget.allows("b")
        budget.step()
    assert allowed == [False, False, False, True]  # 21, 17, 13, 9


def test_idle_rounds_save_up_no_more_than_the_capacity():
    budget = Budget(capacity=10, refill=4)
    budget.spend("a", 1)
    budget.step(1000)
    budget.spend("a", 10)
    assert not budget.allows("a")
    budget.forget("a")
    assert budget.allows("a")


def test_made_up_names_do_not_pile_up():
    budget = Budget(capacity=1, refill=0)
    for number in range(5000):
        budget.spend(f"n{number}", 1)
    assert sum(budget.spent(f"n{number}") for number in range(5000)) == 4096
    budget.spend("n4999", 1)
    assert budget.spent("n904") == 1  # the oldest, which a known name does not push out
