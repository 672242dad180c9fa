from mecgeo.dashboard import frame
from mecgeo.dashboard.pages import trade_off

frame.run("Trade-off", trade_off.draw)
