"""What users stored keeps opening, resuming and widening."""

import json
import multiprocessing
import os
import shutil
import time

import numpy as np
import pandas as pd
import pytest

from experiments import load_design, load_runs, load_trajectories, run_batch
from experiments.batch.storage.manifest import FORMAT_VERSION
from experiments.files import plain
from tests.commands import ROOT
from tests.experiments.batch.folders import (
    are_equal,
    assert_equal,
    assert_tidy,
    copies_before_each_change,
    tables,
)

DATA = ROOT / "tests" / "data"
pytestmark = pytest.mark.filterwarnings("ignore:.*leap")


def copy_of(version, tmp_path, name="stored"):
    folder = shutil.copytree(DATA / f"batch-format-{version}", tmp_path / name)
    return folder, json.loads((folder / "manifest.json").read_text())["spec"]


def assert_whole(folder, version):
    expected = map(json.loads, (DATA / f"batch-format-{version}.jsonl").read_text().splitlines())
    loaded = plain(load_runs(folder)) + plain(load_trajectories(folder))
    assert all(row.items() >= old.items() for row, old in zip(loaded, expected, strict=True))


@pytest.mark.parametrize("version", range(1, FORMAT_VERSION + 1))
def test_each_format_opens_whole_and_resumes(version, tmp_path):
    folder, spec = copy_of(version, tmp_path)
    assert_whole(folder, version)
    assert set(load_design(folder)["point"]) == set(load_runs(folder)["point"])
    assert run_batch(spec, folder).computed == 0
    assert_whole(folder, version)
    assert json.loads((folder / "manifest.json").read_text())["format_version"] == FORMAT_VERSION


@pytest.mark.parametrize("version", range(1, FORMAT_VERSION + 1))
def test_each_format_lengthens_as_if_it_had_been_long(version, tmp_path):
    folder, spec = copy_of(version, tmp_path)
    for out in (folder, tmp_path / "fresh"):
        run_batch(spec | {"generations": 11}, out)
    assert_equal(tables(folder), tables(tmp_path / "fresh"))


def test_pure_runs_that_were_saved_without_a_wait_go_on(tmp_path):
    folder, spec = copy_of("3-pure", tmp_path)
    before, spec["generations"] = load_trajectories(folder), 4000
    assert run_batch(spec, folder, dry_run=True).continued == 3
    run_batch(spec, folder)
    after = load_trajectories(folder)
    assert_equal([after[after["generation"] <= 40].reset_index(drop=True)], [before])
    assert (after.groupby("replicate")["x0"].min() < 1).all()
    assert load_runs(folder)[["x0", "x1", "x2"]].sum(axis=1).tolist() == pytest.approx([1, 1, 1])


def test_format_2_with_another_measure(tmp_path):
    folder, spec = copy_of("2-fixation", tmp_path)
    before = load_runs(folder)
    assert before[["fixed", "lost"]].sum(axis=1).tolist() == [100, 100]
    assert run_batch(spec | {"replicates": 2}, folder).computed == 2
    assert_equal([load_runs(folder, replicate=0)[before.columns]], [before])


def test_steady_states_open_whole_and_widen(tmp_path):
    folder, spec = copy_of("3-steady", tmp_path)
    expected = map(json.loads, (DATA / "batch-format-3-steady.jsonl").read_text().splitlines())
    assert run_batch(spec, folder).computed == 0
    spec["sweep"]["population_size"].append(2000)
    assert run_batch(spec, folder).computed == 1
    kept = plain(load_runs(folder).query("population_size < 2000"))
    assert all(row.items() >= old.items() for row, old in zip(kept, expected, strict=True))


def test_format_1_had_the_defaults_of_the_later_parameters():
    runs = load_runs(DATA / "batch-format-1", w=1, selection="realised", group_mix=None)
    assert len(runs) == 10
    assert (runs["intensity"] == 1).all()
    assert not runs["approximate"].any()


def test_format_1_widens_along_a_later_parameter_and_keeps_its_runs(tmp_path):
    folder, spec = copy_of(1, tmp_path)
    before = tables(folder)[0]
    spec["sweep"]["continuation"] = [0.9, 1]
    assert run_batch(spec, folder).computed == 10
    assert_equal([load_runs(folder, w=1).drop(columns="version")], [before])
    run_batch(spec, tmp_path / "fresh")
    assert_equal([load_runs(folder, w=0.9)], [load_runs(tmp_path / "fresh", w=0.9)])
    assert sorted(pd.read_parquet(folder / "runs")["continuation"]) == [0.9] * 10 + [1] * 10


def test_the_upgrade_loses_nothing_wherever_it_stops(tmp_path):
    folder, spec = copy_of(1, tmp_path)
    before = tables(folder)
    with copies_before_each_change(folder) as copies:
        run_batch(spec, folder)
    assert len(copies) >= 5
    for copy in copies:
        assert_equal(tables(copy), before)
        assert run_batch(spec, copy).computed == 0
        assert_equal(tables(copy), before)
        assert_tidy(copy)


def run_on_a_slow_disk(spec, folder, started):
    os.fsync = lambda _: time.sleep(0.02)
    started.set()
    run_batch(spec, folder, workers=1)


@pytest.mark.slow
@pytest.mark.parametrize("generations", [4, 50])
def test_nor_when_it_is_killed_at_random(tmp_path, generations):
    processes = multiprocessing.get_context("forkserver")
    processes.set_forkserver_preload(["experiments.batch.running.runner", __name__])
    original, spec = copy_of(1, tmp_path)
    spec["generations"], before = generations, tables(original)
    after = tables(run_batch(spec, copy_of(1, tmp_path, "unbroken")[0]).folder)
    kills = int(os.environ.get("TRIGGERSIM_KILLS", 5))
    delays = np.random.default_rng(1).uniform(0, 0.08 * generations**0.7, kills)
    for trial, delay in enumerate(delays):
        (folder, _), started = copy_of(1, tmp_path, str(trial)), processes.Event()
        process = processes.Process(target=run_on_a_slow_disk, args=(spec, folder, started))
        process.start()
        assert started.wait(120)
        time.sleep(delay)
        process.kill()
        process.join()
        assert any(are_equal(tables(folder), whole) for whole in (before, after))
        run_batch(spec, folder)
        assert_equal(tables(folder), after)
        assert_tidy(folder)


@pytest.mark.parametrize("version", [2, "2-fixation"])
def test_an_upgraded_folder_has_the_column_doubt_as_a_fresh_one_does(tmp_path, version):
    folder, spec = copy_of(version, tmp_path)
    run_batch(spec | {"replicates": spec["replicates"] + (version == 2)}, folder)
    assert pd.read_parquet(folder / "runs")["doubt"].notna().all()
