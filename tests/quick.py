"""The quick subset, by what each part is there to show. CI also runs it on the oldest releases.

An entry is a folder, a file or one test, below `tests/`. Tests that are marked `slow`, or that
need a browser or public data, are left out wherever they stand.
"""

QUICK = {
    "The scorer, the checker and the bill agree with sums by hand": [
        "model/",
        "analysis/test_money.py",
    ],
    "Each method keeps the rules, and the integer programs run": [
        "solver/paper/",
        "solver/programs/",
        "solver/rules/",
        "solver/test_solve.py",
        "solver/test_rounding.py",
        "solver/test_backups.py",
        "solver/design/test_designs.py",
    ],
    "Every format, and every kind of input, is read right": [
        "readers/formats/test_formats.py",
        "readers/formats/test_guards.py",
        "readers/places/test_places.py",
        "readers/places/test_assignment.py",
        "readers/traffic/test_demand.py",
        "readers/traffic/test_periods.py",
        "readers/traffic/test_workloads.py",
        "readers/transport/test_link_tables.py",
        "readers/transport/test_drawn.py",
        "readers/test_forecast.py",
        "readers/test_prices.py",
        "readers/test_typed.py",
    ],
    "Shapes and routes come out right from the geometry libraries": [
        "network/test_cells.py",
        "network/test_transport.py",
        "analysis/test_links.py",
    ],
    "Work carries over to new files, and what any release saved still opens": [
        "network/test_settings.py",
        "scenario/test_carry.py",
        "scenario/test_scenario_file.py",
        "workspace/",
    ],
    "Every export, map and chart is made": [
        "export/test_formats.py",
        "export/test_spreadsheets.py",
        "views/test_charts.py",
        "views/test_link_maps.py",
    ],
    "The command line and every page of the dashboard run": [
        "cli/test_solve.py::test_it_gives_the_plan_that_python_gives",
        "cli/test_what_ifs.py::test_study_writes_a_row_for_each_run_and_resumes",
        "dashboard/test_setup.py",
        "dashboard/test_my_work.py",
        "dashboard/test_plan_page.py::test_settings_survive_every_page_and_modelled_demand_is_named",
    ],
}
ENTRIES = tuple(f"tests/{entry}" for entries in QUICK.values() for entry in entries)
