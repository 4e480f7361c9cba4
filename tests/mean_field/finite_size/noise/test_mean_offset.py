import numpy as np
import pytest
from hypothesis import given, settings

from abm import Parameters, simulate
from mean_field import fluctuations, mean_offset, trajectory
from tests import reference, twins
from tests.drawn import any_parameters
from tests.laws import Z

TOGETHER = dict(group_size=3, continuation=0.7, group_mix={2: 1, 3: 1}, initial=[1, 2, 1, 2])
RULES = [
    dict(selection="realised", temptation=2, punishment=0.05),
    dict(selection="linear", intensity=0.9),
    dict(selection="exponential", intensity=3),
    dict(selection="fermi", intensity=5),
]


@pytest.mark.parametrize("case", reference.cases("mean_offset"))
def test_reference_values(case):
    params = reference.parameters({**case, "initial": [1, 2, 3, 4, 5]})
    offsets = mean_offset(params, case["generation"])
    assert offsets.shape == (case["generation"] + 1, 5)
    assert not offsets[0].any()
    assert offsets[-1] == pytest.approx(case["offset"], rel=1e-5)


def finite_step(params, counts):
    """Return the exact mean of the next shares, under a rule that uses expected scores."""
    scores, x = twins.finite_fitness(params, counts), counts / counts.sum()
    new = [twins._parents(params, counts, scores, own, None) for own in range(len(x))]
    born = twins._offspring(params, x @ np.array(new), None)
    return x + params.replacement * (born - x)


@settings(max_examples=25)
@given(any_parameters(largest_group=4))
def test_two_generations_against_the_twin(params):
    """The second generation's mean is the twin's, averaged over the first one's spread."""
    if params.selection == "realised":
        params = params.replace(selection="linear")
    weights = np.array(params.initial, int) + 1
    params = params.replace(initial=weights, replacement=max(params.replacement, 0.3) * 0.9)
    size = int(weights.sum() * sum(dict(params.group_mix or [(2, 1)]).values())) * 10**6
    path, offsets = trajectory(params, 2).filter(regex="^x").to_numpy(), mean_offset(params, 2)
    first = size * (finite_step(params, params.initial_counts(size)) - path[1])
    assert offsets[1] == pytest.approx(first, rel=1e-3, abs=1e-4)

    variances, axes = np.linalg.eigh(fluctuations(params, 1)[1])
    centre, h = path[1] + first / size, 1e-4

    def curve(axis):
        ends = (twins.next_shares(params, centre + k * h * axis) for k in (-1, 0, 1))
        return [1, -2, 1] @ np.array(list(ends)) / h**2

    counts = params.replace(initial=centre).initial_counts(size)
    finite = finite_step(params, counts) - twins.next_shares(params, counts / size)
    second = size * (twins.next_shares(params, centre) + finite - path[2])
    second += sum(v * curve(axis) for v, axis in zip(variances, axes.T, strict=True)) / 2
    assert offsets[2] == pytest.approx(second, rel=2e-3, abs=1e-3)


def misses(params, size, generations, runs, predicted):
    """Return each prediction's largest miss of the mean run, in standard errors."""
    last = simulate(params, size, generations, runs, 1, generations, "counts").iloc[1::2]
    centre = trajectory(params, generations).filter(regex="^x").iloc[-1].to_numpy()
    offsets = size * (last.filter(regex="^x").to_numpy() - centre)
    errors = offsets.std(axis=0) / np.sqrt(runs)
    return [np.abs((offsets.mean(axis=0) - each) / errors).max() for each in predicted]


@pytest.mark.slow
@pytest.mark.parametrize("rule", RULES, ids=lambda rule: rule["selection"])
def test_runs_have_this_mean_and_not_the_maps(rule):
    params = Parameters(replacement=0.8, mutation_rate=0.05, **TOGETHER, **rule)
    right, none = misses(params, 600, 4, 150_000, [mean_offset(params, 4)[-1], 0])
    assert right < Z
    assert none > 2 * Z


def test_the_part_that_realised_scores_add():
    params = Parameters(group_size=2, replacement=1, payoffs=([0, 1], [0, 0.2]), initial=[1, 0, 1])
    expected_scores = params.replace(selection="linear")
    predicted = [mean_offset(each, 1)[1] for each in (params, expected_scores)]
    right, without = misses(params, 200, 1, 100_000, predicted)
    assert right < Z
    assert without > 2 * Z


def test_recording_only_selects_generations():
    every = mean_offset(Parameters(), 250)
    assert mean_offset(Parameters(), 250, 60) == pytest.approx(every[[0, 60, 120, 180, 240, 250]])
    assert np.abs(every.sum(axis=1)).max() < 1e-9
    assert mean_offset(Parameters(), 0).tolist() == [[0] * 7]


@pytest.mark.parametrize("rule", [*RULES, dict(selection="exponential", intensity=1e308)], ids=str)
@pytest.mark.filterwarnings("ignore:.*rounding can swamp")
def test_absent_levels_have_no_offset(rule):
    params = Parameters(group_size=3, initial=[1, 0, 0, 2], mutation_rate=0, **rule)
    offsets = mean_offset(params, 5)
    assert np.isfinite(offsets).all()
    assert not offsets[:, 1:3].any()


def test_warnings_and_refusals():
    with pytest.warns(UserWarning, match="is not small"):
        mean_offset(Parameters(), population_size=1000)
    unstable = dict(group_size=2, payoffs=([0, 2], [1, 1]), mutation_rate=0, initial=[1, 0, 1])
    with pytest.warns(UserWarning, match="overflows"):
        mean_offset(Parameters(replacement=1, **unstable), 1000)
    with pytest.raises(ValueError, match="record_every"):
        mean_offset(Parameters(), 10, 0)
    with pytest.raises(ValueError, match="too few for one group"):
        mean_offset(Parameters(group_mix={2: 99, 6: 1}), population_size=100)


@pytest.mark.parametrize("selection", ["fermi", "exponential"])
def test_a_common_amount_on_all_payoffs_changes_nothing(selection):
    payoffs = np.array([[0, 0.5, 1], [0.25, 1, 1.5]])
    params = Parameters(group_size=3, selection=selection, payoffs=payoffs)
    shifted = mean_offset(params.replace(payoffs=payoffs + 1e6), 50)
    np.testing.assert_allclose(shifted, mean_offset(params, 50), atol=1e-3)


def test_lost_digits_draw_a_warning():
    rule = dict(selection="exponential", intensity=1e8)
    with pytest.warns(UserWarning, match="rounding can swamp"):
        mean_offset(Parameters(group_size=2, strategies=["AllD", "TFT", "Grim"], **rule), 50)
