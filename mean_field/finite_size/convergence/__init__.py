"""The check that finite populations approach the map as N grows."""
