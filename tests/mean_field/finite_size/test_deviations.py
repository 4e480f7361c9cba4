import pytest

from abm import Parameters, regimes, time_averages
from mean_field import deviations, trajectory

PARAMS = Parameters(group_size=3, punishment=0.2, mutation_rate=0.02)


def test_each_row_can_be_made_again_alone():
    result = deviations(PARAMS, [1e7, 60], 5000, replicates=2, seed=1, horizon=50)
    assert result.table["engine"].tolist() == ["individuals", "counts"]
    for row in result.table.itertuples():
        settings = (PARAMS, row.population_size, 5000, None, 2, row.seed, row.engine)
        assert time_averages(*settings).mean_payoff == row.mean_payoff
        assert regimes(*settings).spells.equals(result.regimes[row.population_size].spells)
    large = result.table.iloc[-1]
    the_map = trajectory(PARAMS, 5000).query("generation > 500")
    assert large["mean_payoff"] == pytest.approx(the_map["mean_payoff"].mean(), abs=0.01)
    assert large["error"] == pytest.approx(large["predicted_error"], rel=0.15)
    assert "counts" in result._repr_html_()


@pytest.mark.parametrize(
    "settings",
    [
        dict(population_sizes=[]),
        dict(engine="fast"),
        dict(burn_in=1e9),
        dict(horizon=0),
        dict(dwell=0),
    ],
)
def test_bad_settings_are_refused_before_any_work(settings):
    with pytest.raises(ValueError, match=next(iter(settings))):
        deviations(PARAMS, progress=pytest.fail, **settings)


def test_every_doubt_of_a_size_is_kept_and_cooperation_is_in_the_table():
    params = Parameters(group_size=2, mutation_rate=0.05)
    result = deviations(params, [300], 400, seed=1, horizon=5, thresholds=(0.001, 0.999))
    averages, row = result.averages[300], result.table.iloc[0]
    doubts = {*averages.doubts, *result.regimes[300].doubts}
    assert averages.doubts
    assert len(result.doubts) == len(doubts) > 1
    assert all(doubt in row["doubt"] for doubt in doubts)
    assert row["cooperation_low"] < row["cooperation"] == averages.cooperation
