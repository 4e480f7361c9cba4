"""The figures of Eriksson and Lindgren (2005)."""
