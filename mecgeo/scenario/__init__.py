"""The application layer: a planner's whole work, how it changes, and what can be asked of it.

The command line, the dashboard and Python only choose which method of `Scenario` to call.
"""

from mecgeo.scenario.files import Files
from mecgeo.scenario.results import NamedPlan, Results
from mecgeo.scenario.scenario import Scenario, open_scenario

__all__ = ["Files", "NamedPlan", "Results", "Scenario", "open_scenario"]
