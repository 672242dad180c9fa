from mecgeo.dashboard import frame
from mecgeo.dashboard.pages import failure

frame.run("Failure", failure.draw)
