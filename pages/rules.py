from mecgeo.dashboard import frame
from mecgeo.dashboard.pages import rules

frame.run("Rules", rules.draw)
