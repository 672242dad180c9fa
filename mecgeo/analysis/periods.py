"""A plan through the day. Figures are shares of the mean period's demand, so they can pass 1."""

from dataclasses import replace

import numpy as np
import pandas as pd

from mecgeo.analysis.tables import utilisation
from mecgeo.model import Floats, MecgeoError, Plan, matrices
from mecgeo.network.network import Network
from mecgeo.network.problem import base_problem
from mecgeo.network.settings import Settings

STEADY = "all day"


def period_labels(network: Network) -> list[str]:
    """Name the periods. Steady demand is one."""
    return [period.label for period in network.demand.periods] or [STEADY]


def period_table(network: Network, plan: Plan) -> pd.DataFrame:
    """Return a row for each period, with its demand and its backhaul in two parts."""
    problem = base_problem(network)
    overload = np.maximum(0, plan.period_loads - plan.capacities).sum(axis=1)
    return pd.DataFrame(
        {
            "period": period_labels(network),
            "weight": problem.period_weights,
            "demand": [matrices.total(period) for period in problem.periods],
            "cost": plan.period_costs,
            "cross_server": np.maximum(0, plan.period_costs - overload),
            "overload": overload,
        }
    )


def period_load_table(network: Network, plan: Plan) -> pd.DataFrame:
    """Return a row for each server in each period."""
    periods, servers = plan.period_loads.shape
    loads, capacities = plan.period_loads.ravel(), np.tile(plan.capacities, periods)
    return pd.DataFrame(
        {
            "period": np.repeat(period_labels(network), servers),
            "server_id": network.sites.ids_at(plan.sites) * periods,
            "load": loads,
            "capacity": capacities,
            "utilisation": utilisation(loads, capacities),
            "load_amount": loads * network.demand.total,
        }
    )


def period_weights(network: Network, index: int) -> Floats:
    """Return each cell's traffic in one period."""
    return base_problem(network).periods[_checked(network, index)].sum(axis=1)


def period_plan(network: Network, settings: Settings, plan: Plan, index: int) -> Plan:
    """Return a plan with the loads and backhaul of one period. Spread stays that of the mean."""
    row = period_table(network, plan).iloc[_checked(network, index)]
    return replace(
        plan,
        loads=plan.period_loads[index],
        cost=float(row["cost"]),
        cross_server=float(row["cross_server"]),
        overload=float(row["overload"]),
        cost_floor=max(0.0, float(row["demand"] - plan.capacities.sum())),
        phases=(),
    )


def _checked(network: Network, index: int) -> int:
    count = len(period_labels(network))
    if not 0 <= index < count:
        raise MecgeoError(f"There is no period {index}: they are numbered from 0 to {count - 1}.")
    return index
