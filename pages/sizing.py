from mecgeo.dashboard import frame
from mecgeo.dashboard.pages import sizing

frame.run("Sizing", sizing.draw)
