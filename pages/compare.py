from mecgeo.dashboard import frame
from mecgeo.dashboard.pages import compare

frame.run("Compare", compare.draw)
