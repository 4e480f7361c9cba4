"""One-shot games between cooperators and defectors."""

from abm import Parameters


def one_shot(cooperator, defector, **more):
    game = dict(payoffs=[cooperator, defector], strategies=["AllC", "AllD"], continuation=0)
    return Parameters(group_size=len(cooperator), **game, **more)


def steep(cooperator, defector, intensity, mutation_rate):
    """Replace everyone in each generation, so that selection can overshoot."""
    rule = dict(selection="exponential", intensity=intensity, replacement=1)
    return one_shot(cooperator, defector, mutation_rate=mutation_rate, **rule)
