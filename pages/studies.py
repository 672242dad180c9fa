from mecgeo.dashboard import frame
from mecgeo.dashboard.pages import studies

frame.run("Studies", studies.draw)
