"""The controls for a service level, its marks on the map, and Sizing's curve."""


def keys(dashboard):
    return {each.key for each in (*dashboard.app.text_input, *dashboard.app.toggle)}


def test_a_share_appears_with_a_limit_and_goes_with_it(operator):
    assert {"coverage", "most-coverage"}.isdisjoint(keys(operator.go("Rules")))
    operator.set("max-distance", 4).set("most-coverage", True)
    plan = operator.plan
    assert "coverage" not in keys(operator) and 0 < plan.coverage < 1
    assert operator.metrics()["Within 4 km"] == f"{int(plan.coverage * 1e4) / 100:g}%"
    (rings,) = [layer for layer in operator.maps()[0]["layers"] if layer["id"] == "too-late"]
    assert len(rings["data"]) == (~plan.covered).sum()
    operator.set("most-coverage", False).set("coverage", 20)
    assert operator.state.settings.rules.coverage == 0.2 <= operator.plan.coverage
    assert operator.click("Lift the limit").state.settings.rules.coverage is None
    plan = operator.set("least-distance", True).plan
    assert "max-distance" not in keys(operator) and plan.distance_reached == plan.distance_bound
    operator.go("Sizing").go("Money").go("Failure").go("Trade-off").go("Plan")
    assert "no shorter distance will do" in operator.words("caption")


def test_sizing_draws_coverage_against_the_number_of_servers(operator):
    operator.go("Rules").set("max-distance", 6).set("coverage", 80).go("Sizing")
    results = operator.state.scenario.results
    (chart,) = operator.charts()
    curve = dict(zip(chart["data"][0]["x"], chart["data"][0]["y"], strict=True))
    assert len(results.sizing.best.plan.sites) == min(k for k in curve if curve[k] >= 0.8)
    assert max(curve.values()) == 1 and operator.run().state.scenario.results == results
