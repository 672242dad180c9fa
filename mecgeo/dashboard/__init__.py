"""The Streamlit dashboard: widgets over a `workspace.state.State`, which holds the scenario."""
