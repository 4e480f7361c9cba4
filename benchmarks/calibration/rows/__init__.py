"""A file for each topic of the scorecard.

Each has `trials(seed)`, which draws one setting and yields a `Trial` for each answer that it
judges, and `SETTINGS`, the number of settings to draw by default. Its docstring says what the
truth is, and how close to it an answer must come.
"""
