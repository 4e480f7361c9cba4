"""The chain of a population with all strategies and mutation. A state is a composition."""
