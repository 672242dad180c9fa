from mecgeo.dashboard import frame
from mecgeo.dashboard.pages import data

frame.run("Data", data.draw)
