"""Runs the examples in the README, the manual, the notebook and the docstrings.

A page's `python` and `console` blocks run in order, in one empty folder and one namespace.
In a console block, a line that starts with `$ ` is a command that must succeed. Any lines after it
must be its output, as `shown_output.py` describes. `--refresh-docs` rewrites those that are not.
Output that could be another run's, as on another kind of processor, gives only a warning.
"""

import ast
import doctest
import importlib
import io
import json
import os
import re
import shlex
import subprocess
import sysconfig
import warnings
from contextlib import redirect_stderr, redirect_stdout
from pathlib import Path

import pytest

from mecgeo.cli import main
from tests.shown_output import fits, is_another_run, refreshed

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
NOTEBOOK = ROOT / "docs" / "worked-case.ipynb"
BLOCK = re.compile(r"^```(python|console)\n(.*?)^```$", re.MULTILINE | re.DOTALL)
SESSION = re.compile(r"^\$ ((?:.*\\\n)*.*)\n((?:(?!\$ ).*\n)*)", re.MULTILINE)
PROGRESS = re.compile(r"\[ *\d+%\] ")
WITH_EXAMPLES = [page for page in PAGES if BLOCK.search(page.read_text("utf-8"))]
WITH_DOCTESTS = [
    ".".join(path.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__")
    for path in sorted((ROOT / "mecgeo").rglob("*.py"))
    if ">>> " in path.read_text("utf-8")
]


def output_of(command):
    """Both streams, as a terminal leaves them. Our own commands run in this process, for speed."""
    words = shlex.split(command, comments=True)
    assert words[:2] not in (["mecgeo"], ["mecgeo", "app"]), "never ends: use a sh block"
    if words[0] == "mecgeo" and not re.search(r"[|&;<>*]", command):
        screen = io.StringIO()
        with redirect_stdout(screen), redirect_stderr(screen), pytest.raises(SystemExit) as end:
            main(words[1:])
        status, output = end.value.code, screen.getvalue()
    else:
        path = os.pathsep.join([sysconfig.get_path("scripts"), os.environ["PATH"]])
        streams = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT, "text": True}
        done = subprocess.run(command, shell=True, env=os.environ | {"PATH": path}, **streams)
        status, output = done.returncode, done.stdout
    assert status == 0, f"{command}\n{output}"
    return [line for line in output.splitlines() if not PROGRESS.match(line)]


def run_console(block):
    """Give the block as it should read."""
    assert block.startswith("$ "), f"a console block starts with '$ ':\n{block}"

    def run(session):
        command, shown = session[1], session[2].splitlines()
        real = output_of(command.replace("\\\n", " "))
        print(f"$ {command}", *real, sep="\n")
        return "\n".join([f"$ {command}", *(refreshed(shown, real) if shown else []), ""])

    return SESSION.sub(run, block)


def run_cell(source, namespace):
    """Give what a notebook shows under a cell: what it prints, and then its last value."""
    *statements, last = ast.parse(source).body
    with redirect_stdout(io.StringIO()) as screen:
        if isinstance(last, ast.Expr):
            exec(compile(ast.Module(statements, []), NOTEBOOK.name, "exec"), namespace)
            value = eval(compile(ast.Expression(last.value), NOTEBOOK.name, "eval"), namespace)
        else:
            value = exec(source, namespace)
    return screen.getvalue().splitlines(True), [] if value is None else repr(value).splitlines(True)


@pytest.fixture
def should_read(request):
    def check(path, text):
        if request.config.getoption("--refresh-docs"):
            path.write_text(text, "utf-8", newline="\n")
        advice = f"The output in {path.name} is out of date. --refresh-docs rewrites it."
        if (shown := path.read_text("utf-8")) != text:
            assert is_another_run(shown, text) or shown == text, advice
            warnings.warn(advice, stacklevel=1)

    return check


def run_python(block, name, namespace):
    if not block.startswith(">>> "):
        exec(compile(block, name, "exec"), namespace)
        return
    example = doctest.DocTestParser().get_doctest(block, namespace, name, name, 0)
    result = doctest.DocTestRunner(optionflags=doctest.ELLIPSIS).run(example, clear_globs=False)
    assert not result.failed
    namespace.update(example.globs)


@pytest.mark.slow
@pytest.mark.parametrize("page", WITH_EXAMPLES, ids=lambda page: page.name)
def test_the_examples_of_a_page_run(page, tmp_path, monkeypatch, should_read):
    monkeypatch.chdir(tmp_path)
    namespace = {"__name__": "__main__"}

    def run(block):
        if block[1] == "console":
            return f"```console\n{run_console(block[2])}```"
        run_python(block[2], page.name, namespace)
        return block[0]

    should_read(page, BLOCK.sub(run, page.read_text("utf-8")))


@pytest.mark.slow
def test_the_notebook_runs(tmp_path, monkeypatch, should_read):
    monkeypatch.chdir(tmp_path)
    notebook, namespace = json.loads(NOTEBOOK.read_text("utf-8")), {"__name__": "__main__"}
    cells = [cell for cell in notebook["cells"] if cell["cell_type"] == "code"]
    for count, cell in enumerate(cells, 1):
        printed, value = run_cell("".join(cell["source"]), namespace)
        stream = {"name": "stdout", "output_type": "stream", "text": printed}
        result = {"data": {"text/plain": value}, "execution_count": count, "metadata": {}}
        result["output_type"] = "execute_result"
        cell["outputs"] = [stream] * bool(printed) + [result] * bool(value)
        cell["execution_count"] = count
    assert (tmp_path / "town" / "board.html").exists()
    should_read(NOTEBOOK, json.dumps(notebook, indent=1, ensure_ascii=False) + "\n")


@pytest.mark.parametrize(
    ("shown", "wanted"),
    [
        ("7 sites|...|Total 9 EUR", "7 sites|...|Total 9 EUR"),
        ("...|Took ... s|...", "...|Took ... s|..."),
        ("7|  sites|...", "7|  sites|..."),
        ("8 sites|...|Total 12 EUR", "7 sites|...|Total  9 EUR"),
        ("sites|...", "7 sites|..."),
        ("...|Mill 1 EUR|Total 2 EUR", "...|Mill  4 EUR|Depot  5 EUR|Total  9 EUR"),
        ("7 sites|Took ... s", "7 sites|Took ... s||Mill  4 EUR|Depot  5 EUR|Total  9 EUR"),
    ],
)
def test_shown_output_is_held_to_whole_lines_and_refreshed(shown, wanted):
    real = ["7 sites", "Took 0.3 s", "", "Mill  4 EUR", "Depot  5 EUR", "Total  9 EUR"]
    assert fits(shown.split("|"), real) == (shown == wanted)
    assert refreshed(shown.split("|"), real) == wanted.split("|")


def test_other_figures_are_another_run_but_another_answer_is_not():
    page = "This plan costs 378,795 EUR a year.\nIt survives.\nMill  9,351 Mbit/s"
    assert is_another_run(page, page.replace("378,795", "378,801") + "\nDepot  7,114 Mbit/s")
    assert not is_another_run(page, page.replace("It survives.", "No plan was found."))
    assert not is_another_run(page, page.replace("It survives.\n", ""))


def anchors_of(page):
    titles = re.findall(r"^#+ (.*)", page.read_text("utf-8"), flags=re.MULTILINE)
    return {re.sub(r"[^\w -]", "", title.lower()).replace(" ", "-") for title in titles}


@pytest.mark.parametrize("page", [*PAGES, NOTEBOOK], ids=lambda page: page.name)
def test_the_links_of_a_page_lead_somewhere(page):
    prose = re.sub(r"```.*?```|`[^`\n]*`", "", page.read_text("utf-8"), flags=re.DOTALL)
    for file, anchor in re.findall(r"\]\((?!\w+:)([^)#]*)#?([^)]*)\)", prose):
        target = page.parent / file if file else page
        assert target.exists() and (not anchor or anchor in anchors_of(target)), f"{file}#{anchor}"


@pytest.mark.parametrize("module", WITH_DOCTESTS)
def test_the_examples_in_docstrings_run(module, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    result = doctest.testmod(importlib.import_module(module))
    assert result.attempted and not result.failed
