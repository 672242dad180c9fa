import json
from dataclasses import replace
from pathlib import Path
from xml.etree import ElementTree

import pytest
from streamlit.testing.v1 import AppTest

from mecgeo.dashboard.frame import PAGES
from mecgeo.dashboard.widgets import mapping
from mecgeo.network.settings import Settings
from mecgeo.readers.examples import TEMPLATES
from mecgeo.resources import ROOT
from mecgeo.scenario.work import Starting
from tests.dashboard import sheets


class Dashboard:
    """An AppTest that fails on any exception, with a planner's verbs."""

    def __init__(self):
        self.app = AppTest.from_file(str(ROOT / "app.py"), default_timeout=300)

    @property
    def state(self):
        return self.app.session_state["state"]

    @property
    def plan(self):
        return self.state.shown.plan

    def run(self):
        self.app.run()
        assert not self.app.exception
        return self

    def go(self, title):
        self.app.switch_page(PAGES[title].script)
        return self.run()

    def set(self, key, value):
        return self.fill(key, value).run()

    def fill(self, key, value):
        """Numbers are typed into text boxes."""
        widget = self.app.get_by_key(key)
        widget.set_value(str(value) if widget.type == "text_input" else value)
        return self

    def click(self, label):
        next(button for button in self.app.button if button.label == label).click()
        return self.run()

    def press(self, key):
        self.app.button(key).click()
        return self.run()

    def upload(self, key, name, data=None):
        """Upload a template by its key, or bytes under a name."""
        if data is None:
            path = Path(TEMPLATES[name].path)
            name, data = path.name, path.read_bytes()
        (widget,) = [each for each in self.app.file_uploader if each.key.startswith(f"{key}-")]
        widget.upload(name, data)
        return self.run()

    def pick(self, key):
        """What a click on the map does; AppTest cannot click one."""
        mapping.take_click(self.state, {"layer": [{"k": key}]})
        return self.run()

    def words(self, *kinds):
        """The text of messages, without the escapes that keep it plain."""
        found = [each.value for kind in kinds for each in getattr(self.app, kind)]
        return " ".join(found).replace("\\", "").replace("\u2060", "")

    def metrics(self):
        return {each.label: each.value.replace("\\", "") for each in self.app.metric}

    def text_table(self):
        """The rows of the page's wrapping table, each under its first cell."""
        (html,) = [each.proto.body for each in self.app.get("html") if "<table" in each.proto.body]
        rows = [[cell.text for cell in row] for row in ElementTree.fromstring(html).iter("tr")]
        return {first: rest for first, *rest in rows[1:]}

    def maps(self):
        return [json.loads(each.proto.json) for each in self.app.get("deck_gl_json_chart")]

    def charts(self):
        return [json.loads(each.proto.spec) for each in self.app.get("plotly_chart")]


@pytest.fixture
def new_dashboard():
    return Dashboard


@pytest.fixture
def milan():
    """Milan with the paper's method and settings."""
    dashboard = Dashboard().go("Data")
    paper = replace(dashboard.state.scenario, settings=Settings(), starting=Starting(10, 0.05))
    dashboard.state.amend(paper)
    return dashboard.go("Plan")


@pytest.fixture
def town():
    """The templates' town of 80 cells, uploaded and solved."""
    dashboard = Dashboard().go("Data").upload("upload-cells", "sites")
    return dashboard.upload("upload-demand", "demand").set("servers", 4).go("Plan")


@pytest.fixture
def operator():
    """A sheet of 24 masts with 20,000 Mbit/s in all, uploaded and solved with the quick method."""
    dashboard = Dashboard().go("Data").set("method", "three-phase")
    sheet = sheets.csv(sheets.sectors(24, 20_000))
    return dashboard.upload("upload-cells", "sheet.csv", sheet).go("Plan")
