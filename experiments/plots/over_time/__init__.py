"""Plots of what runs and the map do over time."""
