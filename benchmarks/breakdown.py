"""Where each estimator breaks: under more and more liars, and under hijacked robots."""

from matplotlib.figure import Figure

from resilient_field_recovery.estimators.tuning import ESTIMATORS
from resilient_field_recovery.estimators.vote.tally import maximum_of
from resilient_field_recovery.files import prepare_folder
from resilient_field_recovery.grid.compare import rmse
from resilient_field_recovery.lab import figures
from resilient_field_recovery.lab.scenario import HIJACK_ATTACKS, Scenario
from resilient_field_recovery.lab.simulation import Simulation

from .harness import ROOT, max_rmse, spread, table

_PERCENT = 0, 10, 20, 30, 40, 45
_MAXIMUM = "per-cell maximum"


def _error(method: str, attack: str, attackers: int) -> float:
    estimator = "live" if method == _MAXIMUM else method
    scenario = Scenario(estimator=estimator, attack=attack, attackers=attackers)
    simulation = Simulation(scenario)
    world = simulation.world
    if method == _MAXIMUM:
        claims = [simulation.team.claim(robot) for robot in range(world.robots)]
        merged, truth = maximum_of(claims, world.truth.box).values(), world.truth.values()
        return max(rmse(merged.cropped(window), truth) for window in world.windows())
    simulation.run(10 if method == "relay" else 200)
    return max_rmse(simulation)


def run() -> None:
    methods = (_MAXIMUM, "cirfe", *(name for name in ESTIMATORS if name != "cirfe"))
    cases = [(m, "saturate", 4 * share) for m in methods for share in _PERCENT]
    results = spread(_error, cases)
    figure = Figure((6.5, 4), layout="constrained")
    axis, rows = figure.subplots(), []
    for method, marker in zip(methods, "xv^so", strict=True):
        errors = [results[method, "saturate", 4 * share] for share in _PERCENT]
        axis.plot(_PERCENT, errors, marker=marker, fillstyle="none", label=method)
        rows.append([method, *(f"{error:.1f}" for error in errors)])
    axis.set(xlabel="compromised robots (%)", ylabel="max RMSE (0 to 255)")
    axis.set_title("400 robots under saturate")
    axis.grid(alpha=0.3)
    axis.legend()
    prepare_folder(ROOT / "results")
    figures.save(figure, ROOT / "results" / "breakdown.png")
    table("Max RMSE by share of compromised robots", ["", *(f"{p}%" for p in _PERCENT)], rows)

    methods = "paper", "live", "relay"
    results = spread(_error, [(m, a, 45) for a in HIJACK_ATTACKS for m in methods])
    rows = [[a, *(f"{results[m, a, 45]:.1f}" for m in methods)] for a in HIJACK_ATTACKS]
    table("Max RMSE of the honest robots, with 45 hijacked", ["attack", *methods], rows)
