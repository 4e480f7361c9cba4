"""What the expansion in 1/N predicts of runs: their spread around the map, and their offset."""
