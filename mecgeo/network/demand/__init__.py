"""Modelled demand, and how traffic is expected to grow."""
