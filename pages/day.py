from mecgeo.dashboard import frame
from mecgeo.dashboard.pages import day

frame.run("Through the day", day.draw)
