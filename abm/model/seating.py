"""Who sat with whom. The engine does not keep this, so it is replayed when somebody asks."""

import bisect

import numpy as np

from abm.engines.individuals import seat
from abm.engines.loop import Arrays
from abm.game.cascade.group import score_seats
from abm.support.resources import require_memory


class Seating:
    """The latest generation's groups, which are numbered pool after pool.

    Attributes:
        members: For each pool, the individuals as [group, seat]. Guests end the last row.
        group: Each individual's own group.
        scores, cooperation, cooperates: Each individual's results there, as from `score_seats`.
    """

    def __init__(self, arrays: Arrays) -> None:
        buffers, state, rules, _ = arrays
        self._levels, self._rules, size = buffers.levels, rules, len(buffers.levels)
        require_memory(72 * size, f"the scores of {size:,} individuals", "use model.counts")
        ids, order = np.arange(size, dtype=np.int32), np.empty(size, np.int32)
        seat(buffers, buffers.grouping.copy(), ids, order, state.pools, rules.sizes)
        self.members: list[np.ndarray] = []
        self.group, self._results = np.empty(size, np.int32), np.empty((3, size))
        self.scores, self.cooperation, self.cooperates = self._results
        self._pools, self._first_groups = state.pools, [0]
        for pool, hosts in enumerate(np.split(order, state.pools.cumsum()[:-1])):
            g = rules.sizes[pool]
            guests = hosts[buffers.guests[pool, : -len(hosts) % g]]
            self.members.append(np.append(hosts, guests).reshape(-1, g))
            self.group[hosts] = self._first_groups[-1] + ids[: len(hosts)] // g
            self._first_groups.append(self._first_groups[-1] + len(self.members[-1]))
            self._play(pool, 0, len(self.members[-1]))

    def _play(self, pool: int, start: int, stop: int) -> None:
        rules, members = self._rules, self.members[pool][start:stop]
        results = score_seats(self._levels[members], rules.tables[pool], rules.continuation)
        results[0] *= rules.scale
        hosts = slice(self._pools[pool] - start * members.shape[1])
        self._results[:, members.ravel()[hosts]] = results.reshape(3, -1)[:, hosts]

    def replay(self, individual: int) -> None:
        """Follow a change of one level: in its own group, and where it may be a guest."""
        pool = bisect.bisect(self._first_groups, self.group[individual]) - 1
        own = int(self.group[individual]) - self._first_groups[pool]
        for group in {own, len(self.members[pool]) - 1}:
            self._play(pool, group, group + 1)
