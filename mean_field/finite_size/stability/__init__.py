"""Which attractor holds a large population: the one that is hardest to leave."""
