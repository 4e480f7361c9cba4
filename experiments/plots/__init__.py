"""Plots of results. Each takes a result and optional axes, and returns the figure."""
