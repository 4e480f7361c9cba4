"""How long a finite population stays at each of the map's attractors."""

from abm.support import moved

__getattr__ = moved.finder(Lifetimes="mean_field:Lifetimes")
