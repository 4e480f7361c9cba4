"""The rule for meeting, and the budget, on made-up runs."""

import numpy as np
import pytest

from abm import Parameters
from abm.engines.base import Steps
from abm.support.parallel import ignore
from mean_field.finite_size.steady.epochs import Epoch, Epochs
from mean_field.finite_size.steady.places import bounds_at_rest, find_places
from mean_field.finite_size.steady.plan import checked_request


def epochs_with(means, variance):
    """Make epochs that end at 1, 2, 4 and so on, from `means[epoch][run]` of one quantity."""
    made = []
    for number, row in enumerate(np.array(means, float)[:, :, None]):
        made.append(Epoch(2**number // 2, 2**number, row, 0 * row + variance, row, row))
    return made


def test_only_the_epochs_after_the_meeting_are_measured():
    apart, together = [0, 1] * 4, [0.3] * 8
    (place,) = find_places(epochs_with([apart, together, apart] + [together] * 4, 0), 0.01)
    assert (place.measured[0].start, place.lasted) == (8, 56)
    low, high, _ = bounds_at_rest([place], 0, 1)
    unseen = 3 * 8 / (8 * 56)
    assert (low[0], high[0]) == pytest.approx((0.3 - 0.3 * unseen, 0.3 + 0.7 * unseen))


def test_a_trapped_run_among_noisy_ones_keeps_the_meeting_recent():
    one_trapped = [0.6] * 7 + [1]
    (place,) = find_places(epochs_with([one_trapped] * 12, 0.1), 0.01)
    assert len(place.measured) == 1


def test_runs_that_drift_together_have_not_come_to_rest():
    places = find_places(epochs_with([[0.05 * epoch] * 8 for epoch in range(10)], 1e-4), 0.01)
    assert [place.lasted for place in places] == [0]


class SuddenlyCostly:
    """A run whose generations are free up to the 1,000th, and then cost a second each."""

    strain = np.zeros(2)
    now = 0

    @property
    def seconds(self):
        return max(self.now - 1000, 0)

    def least_seconds(self, generations):
        return 0

    def spacing(self, generations, rows):
        return 1

    def path(self, until, spacing, tick):
        self.now += 1
        tick(1)
        return Steps(np.array([self.now - 1, self.now]), np.zeros((2, 5)))


@pytest.mark.parametrize("workers", [1, 2])
def test_an_epoch_that_turns_out_too_costly_is_cut_off_and_dropped(workers):
    runs = [SuddenlyCostly() for _ in range(3)]
    request = checked_request(Parameters(group_size=2), 0.02, 1, "auto", None, None)
    epochs = Epochs(runs, request, most_seconds=50)
    while epochs.add_one(workers, ignore):
        pass
    assert [epoch.end for epoch in epochs.made] == [200, 400, 800]
    assert 50 < sum(run.seconds for run in runs) < 55
