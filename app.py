"""The dashboard's first page: `streamlit run app.py`."""

from mecgeo.dashboard import frame
from mecgeo.dashboard.pages import plan

frame.run("Plan", plan.draw)
