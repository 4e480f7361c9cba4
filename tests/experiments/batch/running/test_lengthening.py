"""Long runs go on from where they stopped, and give the tables of unbroken ones."""

import itertools
import shutil
import signal
import sys

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from abm.engines import population
from abm.engines.leap import population as leap
from abm.support import parallel
from experiments import load_runs, run_batch
from experiments.batch.running import pausing, work
from experiments.batch.storage import states
from tests.commands import started, wait_until
from tests.experiments.batch.folders import (
    are_equal,
    assert_equal,
    assert_tidy,
    copies_before_each_change,
    tables,
)

SPEC = {
    "seed": 8,
    "replicates": 2,
    "generations": 45,
    "record_every": 20,
    "burn_in": 7,
    "parameters": {"N": 5000, "n": 3, "T": 1.9, "mu": 0.01},
    "sweep": {"engine": ["individuals", "counts", "leap", "mean_field"]},
}
LONG = SPEC | {"generations": 130}
OTHER_RULES = {"w": 0.8, "group_mix": {2: 1, 3: 2}, "selection": "fermi", "s": 2}


@pytest.fixture(scope="module")
def short(tmp_path_factory):
    return run_batch(SPEC, tmp_path_factory.mktemp("short")).folder


@pytest.fixture(scope="module")
def long(tmp_path_factory):
    return tables(run_batch(LONG, tmp_path_factory.mktemp("long")).folder)


@pytest.fixture
def folder(short, tmp_path):
    return shutil.copytree(short, tmp_path / "folder")


@pytest.fixture
def starts(monkeypatch):
    """The generations from which runs that can be saved set out."""
    seen, run = [], pausing.Recorder.run

    def watched(self, start, *others):
        seen.append(getattr(start, "generation", 0))
        return run(self, start, *others)

    monkeypatch.setattr(pausing.Recorder, "run", watched)
    return seen


@pytest.fixture
def frequent_pauses(monkeypatch):
    monkeypatch.setattr(work, "SECONDS_BETWEEN_SAVES", -1)
    for module in (population, parallel):
        monkeypatch.setattr(module, "slice_lengths", lambda *_: itertools.repeat(17))
    monkeypatch.setattr(leap, "_CALL_SECONDS", 0)


def test_runs_go_on_from_their_ends_and_the_dry_run_says_which(folder, long, starts):
    dry = run_batch(LONG, folder, dry_run=True)
    assert (dry.to_run, dry.continued, dry.remade) == (7, 5, 2)
    assert "2 have no saved state, and are made again" in repr(dry)
    starts.clear()  # The dry run tries a tiny run of each engine, to see if it is compiled.
    assert run_batch(LONG, folder).computed == 7
    assert sorted(starts) == [40, 40, 45, 45, 45]  # Leap's last leap was cut short.
    assert_equal(tables(folder), long)
    assert_tidy(folder)
    assert len([*folder.glob("states/*")]) <= len([*folder.glob("runs/*")])


@pytest.mark.slow
@settings(max_examples=6)
@given(
    st.lists(st.integers(8, 300), min_size=3, max_size=3, unique=True).map(sorted),
    st.sampled_from([1, 8, 50, 1000]),
    st.sampled_from([{}, OTHER_RULES]),
)
def test_any_steps_give_the_tables_of_a_batch_that_was_long_and_wide(
    tmp_path_factory, lengths, every, rules
):
    grown, fresh = tmp_path_factory.mktemp("grown"), tmp_path_factory.mktemp("fresh")
    spec = SPEC | {"record_every": every, "parameters": SPEC["parameters"] | rules}
    for replicates, generations in enumerate(lengths, 1):
        spec |= {"replicates": replicates, "generations": generations}
        run_batch(spec, grown)
    assert_equal(tables(grown), tables(run_batch(spec, fresh).folder))


@pytest.mark.parametrize("every", [20, 1000])
def test_pauses_change_nothing(tmp_path, request, starts, every):
    spec = LONG | {"replicates": 1, "record_every": every}
    unbroken = tables(run_batch(spec, tmp_path / "unbroken").folder)
    request.getfixturevalue("frequent_pauses")
    assert_equal(tables(run_batch(spec, tmp_path / "paused").folder), unbroken)
    assert len(starts) > 15
    assert_tidy(tmp_path / "paused")


def test_a_stopped_run_goes_on_from_its_pause(tmp_path, monkeypatch, frequent_pauses, starts):
    spec, write = LONG | {"replicates": 1, "sweep": {"engine": ["counts"]}}, states.write_unfinished

    def write_and_stop(folder, piece):
        write(folder, piece)
        if piece.starts[0].generation > 60:
            raise KeyboardInterrupt

    with monkeypatch.context() as patch:
        patch.setattr(states, "write_unfinished", write_and_stop)
        with pytest.raises(KeyboardInterrupt):
            run_batch(spec, tmp_path / "a")
    with pytest.raises(ValueError, match="seed = 8"):
        run_batch(spec | {"seed": 9}, tmp_path / "a")
    for generations, first in ((130, 68), (50, 0)):  # A pause beyond the end is of no use.
        starts.clear()
        resumed, spec = shutil.copytree(tmp_path / "a", tmp_path / str(first)), {**spec}
        spec["generations"] = generations
        run_batch(spec, resumed)
        assert starts[0] == first
        assert_equal(tables(resumed), tables(run_batch(spec, tmp_path / f"{first}-fresh").folder))


@pytest.mark.slow
def test_the_old_results_stay_whole_until_the_new_ones_are(folder, long):
    old = tables(folder)
    with copies_before_each_change(folder) as copies:
        run_batch(LONG, folder)
    is_old = [are_equal(tables(copy), old) for copy in copies]
    assert is_old == sorted(is_old, reverse=True)
    assert 3 < sum(is_old) < len(copies) - 3
    for copy, still_old in zip(copies, is_old, strict=True):
        assert still_old or are_equal(tables(copy), long)
        run_batch(LONG, copy)
        assert_equal(tables(copy), long)
        assert_tidy(copy)


@pytest.mark.slow
def test_a_failure_keeps_the_old_results_and_what_was_lengthened(folder, long, monkeypatch):
    def no_individuals(_params, _size, engine):
        if engine == "individuals":
            raise MemoryError

    old = tables(folder)
    with monkeypatch.context() as patch:
        patch.setattr(work, "checked_size", no_individuals)
        result = run_batch(LONG | {"generations": 100}, folder)
    assert result.failed == 2
    assert "keep the runs of 45 generations" in repr(result)
    assert_equal(tables(folder), old)
    assert run_batch(SPEC, folder).computed == 0
    assert run_batch(LONG | {"generations": 100}, folder, dry_run=True).to_run == 2
    run_batch(LONG, folder)
    assert_equal(tables(folder), long)
    assert_tidy(folder)


def test_damaged_states_cost_only_time(folder, long):
    for path in folder.glob("states/*"):
        data = path.read_bytes()
        path.write_bytes(data.replace(b"[[", b"[ ", 1) if b"[[" in data else data[:-9])
    with pytest.warns(UserWarning, match="is damaged; the runs that it saved begin again"):
        assert run_batch(LONG, folder, dry_run=True).remade == 7
    shutil.rmtree(folder / "states")
    run_batch(LONG, folder)
    assert_equal(tables(folder), long)


def test_an_edited_manifest_deletes_no_run(folder, long):
    manifest = folder / "manifest.json"
    manifest.write_text(manifest.read_text().replace('"generations": 45', '"generations": 130'))
    assert run_batch(LONG, folder, dry_run=True).continued == 5
    run_batch(LONG, folder)
    assert_equal(tables(folder), long)


def test_other_measures_are_made_again_with_their_own_burn_in(tmp_path):
    spec = {"seed": 1, "measure": "time_averages", "engine": "counts", "parameters": {"n": 2}}
    run_batch(spec | {"generations": 100}, tmp_path / "a")
    assert run_batch(spec | {"generations": 300}, tmp_path / "a", dry_run=True).remade == 1
    for name in "ab":
        run_batch(spec | {"generations": 300}, tmp_path / name)
    assert_equal([load_runs(tmp_path / "a")], [load_runs(tmp_path / "b", burn_in=30)])
    with pytest.raises(ValueError, match="burn_in = 30"):
        run_batch(spec | {"generations": 300, "burn_in": 5}, tmp_path / "a")


@pytest.mark.parametrize("engine", ["counts", "leap"])
@pytest.mark.parametrize(
    "measure",
    [
        {"name": "time_averages"},
        {"name": "regimes", "replicates": 2, "thresholds": [0.56, 0.6], "dwell": 2},
    ],
)
def test_averages_and_regimes_go_on_from_their_pauses(tmp_path, monkeypatch, engine, measure):
    spec = {"seed": 1, "measure": measure, "engine": engine, "generations": 24_000}
    spec["parameters"], write = (
        {"N": 1000, "n": 2, "mu": 0.3, "delta": 0.2},
        states.write_unfinished,
    )

    def write_and_stop(folder, piece):
        write(folder, piece)
        raise KeyboardInterrupt

    unbroken, stops = load_runs(run_batch(spec, tmp_path / "unbroken").folder), 0
    monkeypatch.setattr(work, "SECONDS_BETWEEN_SAVES", -1)
    monkeypatch.setattr(states, "write_unfinished", write_and_stop)
    for _ in range(20):
        try:
            run_batch(spec, tmp_path / "out")
            break
        except KeyboardInterrupt:
            stops += 1
            assert run_batch(spec, tmp_path / "out", dry_run=True).continued == 1
            assert not run_batch(
                spec | {"generations": 9e4}, tmp_path / "out", dry_run=True
            ).continued
    assert stops > 0
    assert_equal([load_runs(tmp_path / "out")], [unbroken])
    assert unbroken.get("collapse_events", [11])[0] > 10


@pytest.mark.slow
def test_a_killed_process_has_saved_its_run(tmp_path, starts):
    spec = LONG | {"replicates": 1, "generations": 600_000, "record_every": 70_000}
    spec["sweep"], out = {"engine": ["counts"]}, tmp_path / "out"
    script = (
        "from experiments.batch.running import runner, work; work.SECONDS_BETWEEN_SAVES = 0.1;"
        f"runner.run_batch({spec!r}, 'out')"
    )
    with started([sys.executable, "-c", script], tmp_path / "log") as process:
        wait_until(lambda: states.unfinished_runs(out))
        process.kill()
        assert process.wait() == -signal.SIGKILL
    run_batch(spec, out)
    assert 0 < starts[0] < 600_000
    assert_equal(tables(out), tables(run_batch(spec, tmp_path / "fresh").folder))


@pytest.mark.extras
def test_a_cluster_pauses_and_lengthens_too(folder, long, frequent_pauses, client):
    run_batch(LONG | {"generations": 90}, folder, scheduler=client)
    run_batch(LONG, folder, scheduler=client)
    assert_equal(tables(folder), long)
