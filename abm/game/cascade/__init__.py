"""The paper's game: triggers without errors, who leave in a cascade."""
