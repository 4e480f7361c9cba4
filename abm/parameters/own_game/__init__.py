"""A user's own game: the class `Game`, how its tables are made, and its form as text."""
