from resilient_field_recovery.merging.agenda import Agenda, Claimant, Job


def jobs(done, *names, cost=1.0):
    return [Job("job", tuple(name), cost, name.upper, done.append) for name in names]


def finish(agenda):
    while agenda:
        agenda.work()


def test_accounts_are_served_by_their_shares_and_a_job_of_two_is_done_once():
    agenda, done = Agenda(), []
    rich, poor = Claimant("a", "", 2.0), Claimant("b", "", 1.0)
    agenda.plan({rich: jobs(done, *"cdefg"), poor: jobs(done, *"cxyz")})
    finish(agenda)
    assert "".join(done) == "CXDEYFGZ"
    assert (agenda.waited("job", ("z",)), agenda.waited("job", ("c",))) == (1, 8)


def test_a_round_ends_when_an_account_with_a_single_job_is_due_again():
    agenda, done = Agenda(), []
    single, other = Claimant("a", "", 1.0, single=True), Claimant("b", "", 1.0)
    agenda.plan({single: jobs(done, *"st", cost=2.5), other: jobs(done, *"vwxyz")})
    finish(agenda)
    assert "".join(done) == "SVWX"


def test_an_idle_account_saves_nothing_up_and_cancelled_jobs_are_not_done():
    agenda, done = Agenda(), []
    busy, idle = Claimant("a", "", 1.0), Claimant("b", "", 1.0)
    agenda.plan({busy: jobs(done, *"cdef")})
    finish(agenda)
    agenda.plan({busy: jobs(done, "g", "hq"), idle: jobs(done, *"xyz")})
    agenda.cancel({"q"})
    finish(agenda)
    assert "".join(done) == "CDEFXGYZ"
