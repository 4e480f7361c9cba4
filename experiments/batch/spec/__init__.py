"""A batch's description, and its points."""
