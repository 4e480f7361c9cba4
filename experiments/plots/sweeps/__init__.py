"""Plots of results against a parameter or the population size."""
