"""`solve --bounds`. Ctrl-C ends the proof, and leaves what it has shown so far."""

from typing import Any, NamedTuple

from mecgeo.analysis.planning import problem_for
from mecgeo.analysis.plans.optimality import gap_text, prove_plan, question
from mecgeo.cli import console
from mecgeo.scenario import Scenario
from mecgeo.solver import Bounds, bounds


class Proof(NamedTuple):
    """What was proven of a plan."""

    text: str
    figures: dict[str, Any]
    stopped: bool


def prove(scenario: Scenario, *, of_all_plans: bool) -> Proof:
    """Bound the plan's rivals. The figures `cost` and `spread` are `of_all_plans`, if wanted."""
    about = network, settings, plan = scenario.network, scenario.settings, scenario.plan
    asked, nothing = question(*about), Bounds(plan.cost_floor, 0.0)
    rivals, stopped = [nothing], False
    overall = rivals if asked.max_spread is None and asked.max_cost is None else [nothing]
    try:
        with console.progress() as progress:
            prove_plan(*about, progress, rivals.append)
            if of_all_plans and overall is not rivals:
                problem = problem_for(network, settings, plan.assignment)
                bounds(problem, progress=progress, on_bound=overall.append)
    except KeyboardInterrupt:
        stopped = True
        console.say("Stopped. These are the bounds so far.")
    text = gap_text(*about, rivals[-1])
    figures = overall[-1]._asdict() | {
        "for_this_plan": asked._asdict() | rivals[-1]._asdict(),
        "text": text,
        "stopped": stopped,
    }
    return Proof(text, figures, stopped)
