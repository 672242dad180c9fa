"""Every command's flags and help. Each imports its work when run, so that --help is quick."""

import functools
from collections.abc import Callable, Iterable
from dataclasses import replace
from importlib import metadata
from inspect import Parameter, Signature, signature
from typing import TYPE_CHECKING, Annotated, Any

import typer
from typer import Argument, Option

from mecgeo.cli import flags
from mecgeo.cli.flags import Cells, Json, Keep, PlanFiles, Scheduler, switch
from mecgeo.cli.help import LeadingHelp

if TYPE_CHECKING:
    from mecgeo.cli.invocation import Invocation

cli = typer.Typer(
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode="rich",
    context_settings={"help_option_names": ["-h", "--help"]},
)
_Command = Callable[..., None]
_WHAT_IF, _MANY, _DATA = "What-ifs", "Many plans", "Data"


def _text(name: str, metavar: str, words: str) -> Any:
    return Option(name, metavar=metavar, help=words, show_default=False)


_Latency = Annotated[
    float | None,
    Option(
        metavar="MS",
        help="Report the share of traffic served within this latency (default 1).",
        rich_help_panel="Routes along the links",
        show_default=False,
    ),
]
_Title = Annotated[str | None, _text("--title", "TEXT", "The title of an .html report.")]
_PLAN_OUTPUTS: dict[str, Any] = {"out": PlanFiles, "keep": Keep}
_TODAY: dict[str, Any] = {
    name: Annotated[str | None, _text(f"--{name.replace('_', '-')}", metavar, words)]
    for name, metavar, words in (
        (
            "assignment",
            "FILE",
            "Today's servers: a table, an export of ours, or a column such as TAC.",
        ),
        ("cell_column", "COLUMN", "The assignment's cells or masts, or 'A + B' for two parts."),
        ("server_column", "COLUMN", "Their servers."),
        ("assignment_layer", "NAME", "The assignment's layer, sheet or zipped file."),
    )
}
_SAME_PLAN: dict[str, Any] = {
    "keep_assignment": Annotated[
        bool | None,
        switch(
            "--keep-assignment", "Test the scenario's own plan on new files or rules, unsolved."
        ),
    ]
}
_Moves = Annotated[str | None, _text("--moves", "FILE", "List the cells that move: .csv or .xlsx")]
_Servers = Annotated[str | None, _text("--servers", "LIST", "Such as 8,10 or 4..12, or fewest.")]
_Capacities = Annotated[str | None, _text("--capacity", "LIST", "Such as 0.05,0.08.")]
_Tables = Annotated[
    list[str] | None, _text("--out", "FILE", "Repeatable: .csv .xlsx .html .mecgeo")
]


def _with_inputs(*, but: Iterable[str] = (), **more: Any) -> Callable[[_Command], _Command]:
    """Give a command CELLS, the shared flags and `more`, as its first argument."""
    every = flags.FILES | flags.SETTINGS | flags.RULES | flags.READING
    every |= {"latency_target": _Latency} if "keep" in more else {}  # where a plan is the result
    every |= {"title": _Title} if "out" in more else {}
    left_out = {*but, *["on_frontier"] * bool(but)}  # which goes with all the settings
    shared = more | {name: kind for name, kind in every.items() if name not in left_out}

    def decorate(command: _Command) -> _Command:
        @functools.wraps(command)
        def run(cells: str, as_json: bool, verbose: bool, **values: Any) -> None:
            from mecgeo.cli.invocation import Invocation

            given = {n: v for n in shared if (v := values.pop(n)) not in (None, [], ())}
            out, keep = given.pop("out", []), given.pop("keep", None)
            call = Invocation(cells, given, out, as_json, keep, verbose)
            with call.scope:
                command(call, **values)
            if call.clock.interrupted:
                raise KeyboardInterrupt

        keyword = Parameter.KEYWORD_ONLY
        _, *own = signature(command).parameters.values()
        parameters = [
            Parameter("cells", keyword, annotation=Cells),
            *(each.replace(kind=keyword) for each in own),
            *(Parameter(n, keyword, default=None, annotation=kind) for n, kind in shared.items()),
            Parameter("verbose", keyword, default=False, annotation=flags.Verbose),
            Parameter("as_json", keyword, default=False, annotation=Json),
        ]
        run.__dict__["__signature__"] = Signature(parameters)
        run.__annotations__ = {each.name: each.annotation for each in parameters}
        return run

    return decorate


@cli.callback(invoke_without_command=True)
def start(
    context: typer.Context,
    version: Annotated[bool, switch("--version", "Print the version.")] = False,
) -> None:
    """Plan mobile edge networks. With no command, open the dashboard."""
    if version:
        print(f"mecgeo {metadata.version('mecgeo')}")
        raise typer.Exit
    if context.invoked_subcommand is None:
        app()


@cli.command()
def app(
    port: Annotated[
        int | None, Option(min=1, max=65535, metavar="N", help="Else 8501 or the next free one.")
    ] = None,
    host: Annotated[str, Option(metavar="H", help="The address to listen on.")] = "127.0.0.1",
    no_basemap: Annotated[bool, switch("--no-basemap", "Fetch no map tiles.")] = False,
    no_browser: Annotated[bool, switch("--no-browser", "Do not open a browser.")] = False,
) -> None:
    """Open the dashboard."""
    from mecgeo.cli.launch import serve

    raise typer.Exit(serve(host, port, basemap=not no_basemap, browser=not no_browser))


@cli.command(cls=LeadingHelp)
@_with_inputs(**_PLAN_OUTPUTS)
def solve(
    call: "Invocation",
    bounds: Annotated[bool, switch("--bounds", "Also prove how low a plan can go.")] = False,
    budget: Annotated[
        float | None, _text("--budget", "X", "Find the most compact plan for this yearly cost.")
    ] = None,
    use_better: Annotated[
        bool, switch("--use-better", "As --bounds, and take any better plan that turns up.")
    ] = False,
) -> None:
    """Place the servers and assign the cells.

    Such as: mecgeo solve sectors.csv --workload workload.csv --capacity 10000 --servers fewest
    """
    from mecgeo.cli import plans

    plans.solve(call, with_bounds=bounds or use_better, budget=budget, use_better=use_better)


@cli.command(rich_help_panel=_WHAT_IF, cls=LeadingHelp)
@_with_inputs(
    but=("servers", "method", "kappa", "epsilon", "max_spread", "seed", "effort", "time_limit"),
    **_TODAY,
    **_PLAN_OUTPUTS,
)
def score(
    call: "Invocation",
    sites: Annotated[
        str | None,
        _text("--sites", "IDS|FILE", "Chosen sites, such as S01,S06. Each cell takes the nearest."),
    ] = None,
) -> None:
    """Score today's assignment, or a list of chosen sites."""
    from mecgeo.cli import plans

    plans.score(call, sites)


@cli.command(rich_help_panel=_WHAT_IF, cls=LeadingHelp)
@_with_inputs(but=("servers", "method", "kappa"), **_TODAY, **_PLAN_OUTPUTS)
def improve(
    call: "Invocation",
    max_moves: Annotated[
        int | None, Option(min=0, metavar="N", help="Change the server of at most N cells.")
    ] = None,
    moves: _Moves = None,
) -> None:
    """Improve today's assignment, moving few cells."""
    from mecgeo.cli import plans

    plans.improve(call, max_moves, moves)


@cli.command(rich_help_panel=_WHAT_IF, cls=LeadingHelp)
@_with_inputs(**_PLAN_OUTPUTS, **_SAME_PLAN)
def move(
    call: "Invocation",
    cell: Annotated[list[str], _text("--cell", "IDS", "The cells to move.")],
    to: Annotated[str, _text("--to", "SERVER", "The server that takes them.")],
    re_solve: Annotated[
        bool, switch("--re-solve", "Pin them there and solve again around them.")
    ] = False,
) -> None:
    """Move cells to another server."""
    from mecgeo.cli import plans

    plans.move(call, cell, to, re_solve=re_solve)


@cli.command(rich_help_panel=_WHAT_IF, cls=LeadingHelp)
@_with_inputs(**_SAME_PLAN)
def inspect(
    call: "Invocation",
    cell: Annotated[
        str | None, _text("--cell", "ID", "The cell to look at, by id or name.")
    ] = None,
    server: Annotated[str | None, _text("--server", "ID", "Or the server.")] = None,
) -> None:
    """Show a cell's or a server's load and its heaviest partners."""
    from mecgeo.cli import questions

    questions.inspect(call, cell, server)


@cli.command(rich_help_panel=_WHAT_IF)
def compare(
    scenario: Annotated[str, Argument(metavar="SCENARIO", help="A .mecgeo file.")],
    first: Annotated[
        str | None, Argument(metavar="FIRST", help="A kept plan. Else all are listed.")
    ] = None,
    second: Annotated[
        str | None, Argument(metavar="SECOND", help="Another. Else the current plan.")
    ] = None,
    moves: _Moves = None,
    prices: flags.PricesFile = None,
    as_json: Json = False,
) -> None:
    """Compare plans that were kept with --keep."""
    from mecgeo.cli import invocation, questions

    given = {} if prices is None else {"prices": prices}
    questions.compare(invocation.Invocation(scenario, given, [], as_json), first, second, moves)


@cli.command(rich_help_panel=_WHAT_IF, cls=LeadingHelp)
@_with_inputs(**_SAME_PLAN, title=_Title)
def failure(
    call: "Invocation",
    out: Annotated[
        str | None, _text("--out", "FILE", "A row a server: .csv .xlsx, or all: .html .mecgeo")
    ] = None,
    ranking: Annotated[
        str | None, _text("--ranking", "FILE", "A row for each failure of any kind: .csv or .xlsx")
    ] = None,
    backups: Annotated[
        str | None, _text("--backups", "FILE", "A backup server for each cell: .csv or .xlsx")
    ] = None,
    link_cuts: Annotated[
        str | None, _text("--link-cuts", "FILE", "With links, a row for each cut: .csv or .xlsx")
    ] = None,
    cut: Annotated[
        str | None,
        _text("--cut", "LINK", "Only this link (id or A,B) or risk group; --out has its cells."),
    ] = None,
) -> None:
    """Rank the loss of each server, building and link by the traffic at risk."""
    from mecgeo.cli import failures

    failures.failure(replace(call, out=[out] if out else []), ranking, backups, link_cuts, cut)


@cli.command(rich_help_panel=_MANY, cls=LeadingHelp)
@_with_inputs(but=("servers", "capacity", "prices"), out=_Tables)
def size(
    call: "Invocation",
    target: Annotated[
        float | None,
        Option(min=0, max=1, metavar="X", help="The most backhaul, or crossing handovers."),
    ] = None,
    servers: _Servers = None,
    capacity: _Capacities = None,
) -> None:
    """Find how few servers carry the workloads, or keep backhaul under a target."""
    from mecgeo.cli import sweeps

    sweeps.size(call, target, servers, capacity)


@cli.command(rich_help_panel=_MANY, cls=LeadingHelp)
@_with_inputs(but=("method", "epsilon", "max_spread", "objective"), out=_Tables)
def frontier(call: "Invocation") -> None:
    """Trade backhaul, crossing handovers or, with --servers cheapest, money against distance."""
    from mecgeo.cli import sweeps

    sweeps.frontier(call)


@cli.command(rich_help_panel=_MANY, cls=LeadingHelp)
@_with_inputs(
    but=("servers", "method", "kappa", "epsilon", "max_spread", "objective"),
    **_TODAY,
    out=Annotated[
        list[str] | None,
        _text("--out", "FILE", "Repeatable: .xlsx .csv .geojson .png .svg .pdf .html .mecgeo"),
    ],
)
def roll_out(
    call: "Invocation",
    growth: Annotated[
        str | None,
        _text("--growth", "RATE|FILE", "A yearly rate such as 25%, a forecast, or else as saved."),
    ] = None,
    years: Annotated[
        int | None, Option(min=1, metavar="N", help="The horizon: 5, or all of a forecast's years.")
    ] = None,
    discount_rate: Annotated[
        str | None, _text("--discount-rate", "RATE", "Such as 8%. Else that of the prices, or 0.")
    ] = None,
    forecast_id_column: Annotated[
        str | None, _text("--forecast-id-column", "COLUMN", "Its cells, or 'A + B' for two parts.")
    ] = None,
    forecast_layer: Annotated[
        str | None, _text("--forecast-layer", "NAME", "The forecast's sheet or zipped file.")
    ] = None,
    max_moves: Annotated[
        int | None, Option(min=0, metavar="N", help="Move at most N cells in any one year.")
    ] = None,
    forecast_range: Annotated[
        str | None, _text("--range", "SHARE", "Replay it with traffic this much off; else 30%.")
    ] = None,
    use_year: Annotated[
        int | None, Option(metavar="YEAR", help="Make this year the plan of a .mecgeo or .html.")
    ] = None,
) -> None:
    """Plan which sites open, and what hardware is added, in each year as traffic grows."""
    from mecgeo.cli import money

    named: Any = {"forecast_id_column": forecast_id_column, "forecast_layer": forecast_layer}
    asked = growth, years, discount_rate, forecast_range, use_year
    money.roll_out(call, *asked, max_moves=max_moves, **named)


@cli.command(rich_help_panel=_WHAT_IF, cls=LeadingHelp)
@_with_inputs(out=_Tables, **_SAME_PLAN)
def why(
    call: "Invocation",
    use_cheaper: Annotated[
        bool, switch("--use-cheaper", "If a cheaper plan turns up, write that as the plan.")
    ] = False,
) -> None:
    """Why this site? Price the best plan without each of the plan's sites."""
    from mecgeo.cli import money

    money.why(call, use_cheaper=use_cheaper)


@cli.command(rich_help_panel=_MANY, cls=LeadingHelp)
@_with_inputs(but=("servers", "capacity", "epsilon", "method", "prices"))
def study(
    call: "Invocation",
    out: Annotated[str, _text("--out", "FILE", "A row for each run: .csv or .xlsx")],
    servers: _Servers = None,
    capacity: _Capacities = None,
    epsilon: Annotated[str | None, _text("--epsilon", "LIST", "Such as 0.1,inf.")] = None,
    method: Annotated[str | None, _text("--method", "LIST", "Such as k-median,refined.")] = None,
    seeds: Annotated[
        int, Option(min=1, max=1_000_000, metavar="N", help="How many, counting up from --seed.")
    ] = 1,
    scheduler: Scheduler = None,
    restart: Annotated[bool, switch("--restart", "Discard earlier runs in --out.")] = False,
) -> None:
    """Run every combination of some settings. Run it again to resume."""
    from mecgeo.cli import sweeps

    axes = {"servers": servers, "capacity": capacity, "epsilon": epsilon, "method": method}
    sweeps.study(
        replace(call, out=[out], resumes=True), axes, seeds, scheduler=scheduler, restart=restart
    )


@cli.command(rich_help_panel=_DATA)
def templates(
    folder: Annotated[str, Argument(metavar="FOLDER", help="Where to put them.")] = ".",
) -> None:
    """Write small sample input files."""
    from mecgeo.cli import data

    data.templates(folder)


@cli.command(rich_help_panel=_DATA)
def reduce_milan(
    files: Annotated[list[str], Argument(metavar="FILES", help="MI-to-MI or activity files.")],
    out: Annotated[str, _text("--out", "FILE", "The demand table: .csv or .xlsx")],
    block: Annotated[int, Option(metavar="B", help="Join B x B squares into a cell.")] = 4,
    days: Annotated[str | None, _text("--days", "LIST", "Such as 2013-11-04..2013-11-08.")] = None,
    hours: Annotated[str | None, _text("--hours", "LIST", "Milan time, such as 8-11,17.")] = None,
    by_hour: Annotated[bool, switch("--by-hour", "Keep the hour, for periods.")] = False,
    scheduler: Scheduler = None,
    as_json: Json = False,
) -> None:
    """Reduce Telecom Italia's raw Milan files to a small demand table."""
    from mecgeo.cli import data

    selection = data.milan_filter(block, days, hours, by_hour=by_hour)
    data.reduce_milan(files, out, selection, scheduler, as_json=as_json)
