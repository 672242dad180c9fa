from mecgeo.dashboard import frame
from mecgeo.dashboard.pages import money

frame.run("Money", money.draw)
