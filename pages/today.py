from mecgeo.dashboard import frame
from mecgeo.dashboard.pages import today

frame.run("Today's plan", today.draw)
