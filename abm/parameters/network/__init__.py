"""Populations on a graph: `Network`, how it is read, and which parameters fit it."""
