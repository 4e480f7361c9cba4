"""Read users' tables of points."""
