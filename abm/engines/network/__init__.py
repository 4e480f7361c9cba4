"""The engine for a `Network`. The loop calls `updates`, and `state` has the arrays."""
