"""The check that finite populations approach the map as N grows."""

from abm.support import moved

__getattr__ = moved.finder(Convergence="mean_field:Convergence")
