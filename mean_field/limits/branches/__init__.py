"""How the map's fixed points and cycles change along a parameter."""
