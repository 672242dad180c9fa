"""Positions, shapes and distances on the Earth."""
