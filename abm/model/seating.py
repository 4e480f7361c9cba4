"""Who sat with whom. The engine does not keep this, so it is replayed when somebody asks."""

import numpy as np

from abm.engines.individuals import Individuals, seat
from abm.game.interface import score_seats
from abm.parameters.parameters import Parameters, game_of, rules_of
from abm.support.resources import require_memory

NO_GROUP = -1


class Seating:
    """The latest generation's groups, which are numbered pool after pool.

    Attributes:
        members: For each pool, the individuals as [group, seat]. Guests end the last row.
        group: Each individual's own group.
        scores, cooperation, cooperates: Each individual's results there, as in `SeatResults`.
    """

    def __init__(self, params: Parameters, buffers: Individuals, pools: np.ndarray) -> None:
        size = len(buffers.strategies)
        require_memory(72 * size, f"the scores of {size:,} individuals", "use model.counts")
        self._params = params
        self._strategies = buffers.strategies
        self._pools = pools.copy()
        self.members = _replayed_groups(params, buffers, pools)
        self._first_groups = np.cumsum([0, *map(len, self.members)])
        # These stay for whoever has no group.
        self.group = np.full(size, NO_GROUP, np.int32)
        self.scores = np.full(size, game_of(params).lone_score)
        self.cooperation = np.zeros(size)
        self.cooperates = np.zeros(size) if game_of(params).settles else None
        for pool, members in enumerate(self.members):
            if len(members):
                self._play(pool, 0, len(members))

    def _play(self, pool: int, start: int, stop: int) -> None:
        """Write the results of the hosts in some of a pool's groups."""
        members = self.members[pool][start:stop]
        size = members.shape[1]
        hosts = members.ravel()[: self._pools[pool] - start * size]
        self.group[hosts] = self._first_groups[pool] + start + np.arange(len(hosts)) // size
        results = score_seats(self._params, self._strategies[members])
        targets = (self.scores, self.cooperation, self.cooperates)
        for target, by_seat in zip(targets, results, strict=True):
            if target is not None and by_seat is not None:
                target[hosts] = by_seat.ravel()[: len(hosts)]

    def replay(self, individual: int) -> None:
        """Follow a change of one strategy: in its own group, and where it may be a guest."""
        pool = int(self._first_groups.searchsorted(self.group[individual], "right")) - 1
        own = int(self.group[individual] - self._first_groups[pool])
        for group in {own, len(self.members[pool]) - 1}:
            self._play(pool, group, group + 1)


def _replayed_groups(
    params: Parameters, buffers: Individuals, pools: np.ndarray
) -> list[np.ndarray]:
    """Shuffle the individuals' ids just as the engine last shuffled their strategies."""
    rules = rules_of(params)
    ids = np.arange(len(buffers.strategies), dtype=np.int32)
    if rules.has_preferred_sizes:
        ids = ids[buffers.strategies.argsort(kind="stable")]
    order = np.empty_like(ids)
    seat(buffers.guests, buffers.piles, buffers.grouping.copy(), ids, order, pools, rules)
    groups = []
    for pool, hosts in enumerate(np.split(order, pools.cumsum()[:-1])):
        size = rules.sizes[pool]
        if len(hosts) < size:
            groups.append(np.empty((0, size), np.int32))
        else:
            guests = hosts[buffers.guests[pool, : -len(hosts) % size]]
            groups.append(np.append(hosts, guests).reshape(-1, size))
    return groups
