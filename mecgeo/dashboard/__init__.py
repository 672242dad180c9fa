"""The Streamlit dashboard: widgets over one typed state object. The logic is in lower layers."""
