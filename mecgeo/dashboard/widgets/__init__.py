"""Streamlit's controls, progress bar and map, safe for users' text and tied to the state."""
