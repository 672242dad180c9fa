"""Maps and charts of networks and plans, in one palette. Nothing here knows the dashboard."""
