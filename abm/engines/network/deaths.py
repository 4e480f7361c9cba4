"""Who dies next. Nodes are drawn some deaths ahead, so that their lists can be fetched in time.

A large network does not fit the processor's cache, and each update would wait for memory.
"""

import numpy as np

from abm.engines.network.state import AHEAD, OnNetwork
from abm.sampling.bits import prefetch
from abm.sampling.generator import below
from abm.support.jit import inline

_FITS_CACHE = 50_000  # Nodes.


@inline
def draw_queue(buffers: OnNetwork, rng: np.ndarray) -> None:
    """Draw all of the coming deaths anew."""
    buffers.turn[0] = 0
    for place in range(AHEAD):
        buffers.queue[place] = below(rng, len(buffers.strategies))


@inline
def _fetch(buffers: OnNetwork, later: int, sooner: int) -> None:
    """Fetch where one node's lists begin, and the lists of one for which that is known by now."""
    neighbours, groups = buffers.neighbours, buffers.groups
    prefetch(buffers.marks, later)
    prefetch(buffers.strategies, later)
    prefetch(neighbours.starts, later)
    prefetch(groups.starts, later)
    prefetch(neighbours.items, neighbours.starts[sooner])
    prefetch(groups.items, groups.starts[sooner])


@inline
def next_node(buffers: OnNetwork, rng: np.ndarray) -> int:
    """Return a uniformly chosen node."""
    queue, turn, size = buffers.queue, buffers.turn[0], len(buffers.strategies)
    node, queue[turn] = queue[turn], below(rng, size)
    buffers.turn[0] = (turn + 1) % AHEAD
    if size > _FITS_CACHE:
        _fetch(buffers, queue[turn], queue[(turn + AHEAD // 2) % AHEAD])
    return node
