"""Games that several tests play."""

import numpy as np

from abm import Game, Parameters

CYCLIC = Game(["Rock", "Paper", "Scissors"], [[0, -2, 1], [1, 0, -2], [-2, 1, 0]])


def optional_good(fine=1, names=("C", "D", "Loner", "Punisher")):
    """Make the game of Hauert and others (2007). With three names it has no loners."""

    def payoffs(counts):
        c, d, p = counts[0], counts[1], counts[-1]
        if c + d + p < 2:
            return [1, 1, 1, 1]
        share = 3 / (c + d + p - 1)
        paying = share * (c + p - 1) - 1
        return [paying, share * (c + p) - fine * p, *[1] * (len(names) - 3), paying - 0.3 * d]

    return Game(names, payoffs, 5, [name in ("C", "Punisher") for name in names])


def weakly_selected(game, **more):
    process = dict(selection="linear", intensity=0.249, replacement=0.01)
    return Parameters(game=game, **process | more)


def one_shot(cooperator, defector, **more):
    game = dict(payoffs=[cooperator, defector], strategies=["AllC", "AllD"], continuation=0)
    return Parameters(group_size=len(cooperator), **game, **more)


def steep(cooperator, defector, intensity, mutation_rate):
    """Replace everyone in each generation, so that selection can overshoot."""
    rule = dict(selection="exponential", intensity=intensity, replacement=1)
    return one_shot(cooperator, defector, mutation_rate=mutation_rate, **rule)


def constant_scores(scores):
    """Return a game in which the strategies A, B, .. score the same against anyone."""
    return Game([chr(65 + k) for k in range(len(scores))], np.outer(scores, np.ones(len(scores))))


def stag_hunt(stag=4, **more):
    """Two attractors. Under weak selection the stags win if they get more than 6 together."""
    process = dict(selection="fermi", mutation_rate=0.02)
    return Parameters(game=Game(["Stag", "Hare"], [[stag, 0], [3, 3]]), **process | more)
