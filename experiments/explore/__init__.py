"""A live page for one population, on Mesa's SolaraViz."""
