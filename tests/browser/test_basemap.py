"""A style and its tiles, served on 127.0.0.1, are drawn under the plan."""

import io
import json
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import numpy as np
import pytest
from PIL import Image

from tests.browser.harness import Planner, serve, until

COLOUR = (250, 0, 250)


@pytest.fixture
def tiles():
    """Give the style's address, and the paths that have been asked for."""
    asked, tile = [], io.BytesIO()
    Image.new("RGB", (256, 256), COLOUR).save(tile, "PNG")

    class Tiles(BaseHTTPRequestHandler):
        def do_GET(self):
            asked.append(self.path)
            source = {"type": "raster", "tiles": [address + "/{z}/{x}/{y}.png"], "tileSize": 256}
            layer = {"id": "tiles", "type": "raster", "source": "own"}
            style = {"version": 8, "sources": {"own": source}, "layers": [layer]}
            self.send_response(200)
            self.send_header("Access-Control-Allow-Origin", "*")
            self.end_headers()
            is_style = self.path.startswith("/style")
            self.wfile.write(json.dumps(style).encode() if is_style else tile.getvalue())

        def log_message(self, *_):
            pass

    with ThreadingHTTPServer(("127.0.0.1", 0), Tiles) as server:
        address = f"http://127.0.0.1:{server.server_port}"
        threading.Thread(target=server.serve_forever, daemon=True).start()
        yield f"{address}/style.json", asked
        server.shutdown()


def test_a_planners_own_basemap_is_drawn_and_can_be_switched_off(browser, tiles):
    def share_of_tiles():
        return (np.abs(planner.pixels() - COLOUR).max(axis=2) < 8).mean()

    style, asked = tiles
    with serve(MECGEO_BASEMAP=style) as (address, _):
        planner = Planner(browser, address).open()
        until(lambda: 0.1 < share_of_tiles() < 0.7, "the tiles, with the plan on top of them")
        planner.part("show-basemap").get_by_text("Basemap").click()
        until(lambda: share_of_tiles() == 0, "the tiles to go")
        planner.context.close()
    zoom, x, _ = map(int, asked[-1].removesuffix(".png").split("/")[1:])
    assert 360 * x / 2**zoom - 180 == pytest.approx(9.2, abs=1)  # Milan's longitude
    assert planner.refused == []
