import tomllib

import pytest
import streamlit as st

from mecgeo.dashboard.frame import PAGES
from mecgeo.dashboard.widgets.controls import plain, plain_label
from mecgeo.readers import limits
from mecgeo.resources import ROOT


def test_the_config_file_keeps_the_server_private():
    config = tomllib.loads((ROOT / ".streamlit" / "config.toml").read_text(encoding="utf-8"))
    for section in ("server", "browser", "client", "runner"):
        for name in config[section]:
            st.get_option(f"{section}.{name}")  # Raises for an option that Streamlit does not have.
    assert config["server"]["address"] == "127.0.0.1"
    assert config["server"]["showEmailPrompt"] is False
    assert config["browser"]["gatherUsageStats"] is False
    assert config["client"]["showErrorDetails"] == "none"
    assert config["server"]["maxUploadSize"] * 2**20 >= limits.MAX_FILE_BYTES


def test_every_page_script_is_in_the_navigation():
    scripts = {f"pages/{path.name}" for path in (ROOT / "pages").glob("*.py")}
    assert {page.script for page in PAGES.values()} == scripts | {"app.py"}


@pytest.mark.parametrize("title", ["Data", "Rules", "Today's plan", "Compare", "Studies"])
def test_a_page_sets_itself_up_without_the_first_one(new_dashboard, title):
    dashboard = new_dashboard().go(title)
    assert dashboard.app.header[0].value == title
    assert dashboard.app.select_slider("servers").value == 6


@pytest.mark.parametrize(
    ("words", "markdown"),
    [
        ("**a** <b>", r"\*\*a\*\* \<b\>"),
        ("![x](y)", r"\!\[x\]\(y\)"),
        (":smile:", "\\:\u2060smile\\:"),
        ("a\n    # b", "a  \n\\# b"),
    ],
)
def test_plain_text_is_not_markdown(words, markdown):
    assert plain(words) == markdown


def test_a_label_escapes_only_what_could_be_markdown():
    assert plain_label("Headroom (%), in Mbit/s") == "Headroom (%), in Mbit/s"
    assert plain_label(r"[a](b) \(") == r"\[a\](b) \\("
