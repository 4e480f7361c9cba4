"""Any memory-one strategies, with errors: a table of scores by the composition of a group."""
