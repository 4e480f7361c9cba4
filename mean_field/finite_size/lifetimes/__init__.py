"""How long a finite population stays at each of the map's attractors."""
