"""The `leap` engine: an approximation that takes many generations in a step.

Over a leap each strategy is a branching process with immigration, whose rate of growth changes
linearly. `rates` measures the present, `forecast` judges a leap by its mean path, `draws` makes
its random end, and `step` chooses the leaps of a run. docs/leap.md has the method.
"""
