"""Puts another network, or a saved scenario, into the state, and carries over what still fits."""

from dataclasses import replace

from mecgeo import export, readers
from mecgeo.analysis.starting import starting_servers
from mecgeo.dashboard.inputs import Inputs
from mecgeo.dashboard.runs import Results, progress_bar
from mecgeo.dashboard.state import SIZE, Files, Imported, MapState, Shown, State
from mecgeo.model import MecgeoError, counted, listing
from mecgeo.network.network import Network
from mecgeo.network.problem import in_unit
from mecgeo.network.settings import Rules, Settings, changed, declarations, named_sites
from mecgeo.readers.examples import EXAMPLES
from mecgeo.scenario import Scenario
from mecgeo.scenario.carry import carried_plans
from mecgeo.scenario.new_files import carried_prices, for_new_files
from mecgeo.solver import PhaseCache
from mecgeo.views.palette import scenario_colours


def want(state: State, inputs: Inputs) -> None:
    """Ask for other inputs. They are read on the next run, where progress can be shown."""
    state.results.forget(("previews", state.files.wanted))  # which holds on to refused files
    state.files.wanted, state.files.error = inputs, None


def read_wanted(state: State) -> None:
    """Read the inputs that were asked for. If that fails, only `files.error` changes."""
    files, inputs = state.files, state.files.wanted
    if inputs is files.read or files.error:
        return
    with progress_bar(lambda: want(state, files.read)) as progress:
        try:
            reading = inputs.read(progress)
        except MecgeoError as error:
            files.error = without_traceback(error)
        else:
            _take(state, inputs, reading)


def open_scenario(state: State, upload: readers.Upload) -> None:
    """Replace the whole state by a saved one. A bad file changes nothing."""
    restore(state, export.open_scenario(upload))
    state.notices.append(f"Opened {upload.name}.")


def restore(state: State, scenario: Scenario) -> None:
    """Replace the whole state by a scenario."""
    if scenario is state.previous:
        state.previous = None
    _start_on(state, scenario.network)
    inputs = Inputs(scenario.network)
    state.files = Files(inputs, inputs)
    state.settings, state.kept = scenario.settings, scenario.kept
    state.baseline, state.max_moves = scenario.baseline, scenario.max_moves
    state.baseline_column, state.latency_target = None, scenario.latency_target
    state.backhaul_target, state.typed = scenario.backhaul_target, SIZE
    state.shown = Shown(scenario.settings, scenario.plan, scenario_colours(scenario), "Reopened")


def import_assignment(state: State, imported: Imported) -> None:
    """Read today's assignment. If that fails, the last one stays."""
    state.imported = imported
    how = {
        name: value
        for name, value in imported.answers.items()
        if name in readers.ASSIGNMENT_OPTIONS
    }
    options = {name: value for name, value in imported.answers.items() if name not in how}
    try:
        how["options"] = readers.ReadOptions(**options)
        network = readers.with_servers_of(imported.upload, state.network, **how)
        found = readers.read_assignment(
            imported.upload, network, **how, forbidden=state.settings.rules.forbidden_sites
        )
    except MecgeoError as error:
        imported.error = without_traceback(error)
    else:
        _with_more_sites(state, network)
        state.baseline, imported.notes, imported.warnings = found.sites, found.notes, found.warnings
        state.baseline_column = None


def group_by(state: State, column: str | None) -> None:
    """Take today's assignment from a column of the cells. If that fails, the last one stays."""
    if column is None:
        state.baseline = state.baseline_column = None
        return
    try:
        network = readers.with_servers_of(None, state.network, server_column=column)
        found = readers.read_assignment(
            None, network, server_column=column, forbidden=state.settings.rules.forbidden_sites
        )
    except MecgeoError as error:
        state.notices.append(str(error))
    else:
        _with_more_sites(state, network)
        state.baseline, state.baseline_column, state.imported = found.sites, column, None
        state.notices += found.warnings


def name_sites(state: State, names: list[str]) -> tuple[str, ...] | None:
    """Return the ids of sites, making candidates of any cells among them. If not, say why."""
    names = [_cell_called(state.network, name) for name in names]
    try:
        network = readers.with_named_sites(state.network, names)
    except MecgeoError as error:
        state.notices.append(str(error))
        return None
    if unknown := [name for name in names if name not in network.sites.index_of]:
        state.notices.append(f"No site has the name or id {listing(unknown)}.")
        return None
    _with_more_sites(state, network)
    return tuple(dict.fromkeys(network.sites.ids_at(network.sites.rows_of(names))))


def _cell_called(network: Network, name: str) -> str:
    """A mast's name stands for the id of its first sector."""
    rows = network.cells.find(name)
    is_mast = name not in network.sites.index_of and len(set(network.masts[rows].tolist())) == 1
    return network.cells.ids[rows[0]] if is_mast else name


def _with_more_sites(state: State, network: Network) -> None:
    """Candidates were only added, so the plans still hold."""
    if network is not state.network:
        priced = carried_prices(state.settings, state.network, network, state.notices.append)
        state.network, state.results = network, Results()
        state.change_prices(priced.prices)


def without_traceback(error: MecgeoError) -> MecgeoError:
    """An error that can be kept: its traceback would hold on to all that was being read."""
    error.__cause__ = error.__context__ = None
    return error.with_traceback(None)


def _take(state: State, inputs: Inputs, reading: readers.Reading) -> None:
    before, own = state.network, _without_file_rules(state)
    name = inputs.cells.removeprefix("example:") if isinstance(inputs.cells, str) else ""
    example = EXAMPLES.get(name)
    if example and inputs.cells != state.files.read.cells:
        _start_on(state, reading.network)
        settings, state.typed = replace(example.opening, method=own.method), ()
        priced = replace(settings, prices=own.prices)
        settings = carried_prices(priced, before, state.network, state.notices.append)
    else:
        _start_on(state, readers.with_named_sites(reading.network, named_sites(own)))
        carried = for_new_files(own, before, state.network, own_capacity="capacity" in state.typed)
        state.typed = tuple(n for n in state.typed if n != "capacity" or carried.keeps_capacity)
        settings = carried.settings
        state.notices += carried.notices
    network = state.network
    reading = replace(reading, network=network)
    state.kept, state.baseline, lost = carried_plans(state.kept, state.baseline, before, network)
    state.notices += lost
    if state.baseline is None:
        state.max_moves = state.baseline_column = None
    from_file = reading.apply_rules(replace(settings, rules=Rules())).rules
    state.files = Files(inputs, inputs, None, reading.files, from_file, reading.workload_columns)
    state.settings = reading.apply_rules(settings)
    _fill_in_size(state, example.opening if example else None)


def _fill_in_size(state: State, example: Settings | None) -> None:
    """Choose what the planner has not. The sidebar fits a starting capacity to the servers."""
    settings = state.settings
    if example and not state.files.read.has_own_traffic:
        usual = in_unit(example, settings.capacity_unit, state.network.demand.load_scale, digits=13)
        settings = changed(settings, **{n: getattr(usual, n) for n in SIZE if n not in state.typed})
    elif "servers" in state.starting:
        settings = changed(settings, servers=starting_servers(state.network, settings))
    if not isinstance(settings.servers, str) and settings.servers > state.most_servers:
        settings = changed(settings, servers=state.most_servers)
        state.notices.append(f"This network has room for {counted(state.most_servers, 'server')}.")
    state.settings = settings


def _start_on(state: State, network: Network) -> None:
    shown = state.shown
    work = state.kept or state.baseline is not None or state.history
    if shown and (work or shown.origin or shown.settings.rules != state.files.rules):
        state.previous = state.scenario(shown)
    state.network, state.shown = network, None
    state.phases, state.results = PhaseCache(), Results()
    state.map = MapState(basemap=state.map.basemap, clicks=state.map.clicks + 1)
    state.history.clear()
    state.imported = None


def _without_file_rules(state: State) -> Settings:
    """The settings with the planner's own rules, but not the last candidates file's."""
    rules, own = state.settings.rules, {}
    for rule in declarations(rules):
        if rule.is_list:  # A pair goes by its first part, as a capacity's unit may have changed.
            entries, from_file = getattr(rules, rule.name), getattr(state.files.rules, rule.name)
            theirs = {next(rule.parts(entry)) for entry in from_file}
            own[rule.name] = tuple(e for e in entries if next(rule.parts(e)) not in theirs)
    return changed(state.settings, **own)
