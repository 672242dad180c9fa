"""Measurements of speed, memory and quality. docs/benchmarks.md gives the commands."""
