"""The HTML report in a real browser that can reach nothing but the file."""

from contextlib import contextmanager

import pytest

from mecgeo import export
from tests.browser.harness import expect, until

PICTURE = "document.getElementById('map').toDataURL()"
COLOUR_AT_CENTRE = """() => {
    const map = document.getElementById("map");
    return [...map.getContext("2d").getImageData(map.width / 2, map.height / 2, 1, 1).data];
}"""


@contextmanager
def opened(browser, scenario, folder):
    path, faults = folder / "report.html", []
    export.write(scenario, path)

    def only_the_file(route):
        if route.request.url == path.as_uri():
            return route.continue_()
        faults.append(route.request.url)
        return route.abort()

    with browser.new_page(viewport={"width": 1280, "height": 900}) as page:
        page.route("**/*", only_the_file)
        page.on("pageerror", lambda error: faults.append(error.message))
        page.on("console", lambda line: line.type == "error" and faults.append(line.text))
        page.on("dialog", lambda dialog: (faults.append(dialog.message), dialog.dismiss()))
        page.goto(path.as_uri())
        yield page
    assert not faults


def test_it_draws_and_responds_offline(browser, town, tmp_path):
    with opened(browser, town, tmp_path) as page:
        assert page.evaluate(COLOUR_AT_CENTRE)[3] == 255
        expect(page.locator(".chart .bars .point").first).to_be_visible()
        expect(page.get_by_role("row", name="Backhaul")).to_contain_text(f"{town.plan.cost:.1%}")
        expect(page.get_by_role("row", name="Capacity of a server")).to_contain_text("0.1")
        page.locator("#map").hover()
        expect(page.locator("#tip")).to_contain_text("Site c")
        for act in (lambda: page.mouse.wheel(0, -300), page.locator("#heat").check):
            before = page.evaluate(PICTURE)
            act()
            until(lambda before=before: page.evaluate(PICTURE) != before, "the map to change")


@pytest.mark.slow
def test_names_stay_text(browser, hostile, tmp_path):
    names = list(hostile.network.cells.ids)
    with opened(browser, hostile, tmp_path) as page:
        assert page.locator("h1").inner_text() == f"Edge servers and their cells ({names[0]})"
        assert page.locator("#servers tbody th").all_inner_texts() == names
        assert page.locator(".notice li").all_inner_texts() == names
        page.locator("#servers button").first.click()
        page.locator("#map").hover()
        expect(page.locator("#tip")).to_contain_text(names[0])
        assert page.locator("b, img").count() == 0
