"""Cells and sites on the Earth, their demand, and the Problem that they make."""
