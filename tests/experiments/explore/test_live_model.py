"""All of the page but the browser. These tests need no extras."""

import itertools
import re
import shlex

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from abm import Parameters, simulate
from abm.engines import population
from abm.engines.catalogue import ENGINES
from abm.engines.leap import population as leap
from abm.parameters.descriptions import PARAMETERS
from experiments.cli.app import main
from experiments.explore import live_run, panels
from experiments.explore.boxes import BOXES, read_boxes
from experiments.explore.live_run import LiveRun
from experiments.explore.presets import PRESETS
from experiments.explore.session import Session
from mean_field import trajectory
from tests.commands import wait_until

WIDE = dict(
    group_size="4",
    temptation="1.3",
    replacement="0.15",
    initial="s1=1, s4=2",
    continuation="0.9",
    group_mix="2=1 4=3",
    selection="fermi",
    intensity="2.5",
    record_every="7",
    records_per_frame="3",
)
OWN = dict(group_size="2", payoffs="0 3; 1 4", seed="", record_every="5", records_per_frame="4")
GAME = dict(game="Hawk, Dove: -1 2; 0 1", group_size="3", intensity="0.5", records_per_frame="4")


def boxes(**texts):
    return {name: box.default for name, box in BOXES.items()} | texts


def settled(session, texts=None):
    wait_until(lambda: session.act("look", texts) or not session.view()["busy"])
    return session.view()


def run_until(texts, generation):
    run = LiveRun(read_boxes(texts))
    while run.frame.generation < generation:
        run.step()
    return run.frame


@pytest.fixture
def session(monkeypatch):
    monkeypatch.setattr(panels, "picture", lambda frame, *size: f"{frame.generation} at {size[0]}")
    monkeypatch.setattr(live_run, "FRAME_SECONDS", np.inf)
    return Session()


def test_every_parameter_and_engine_is_offered():
    assert {*PARAMETERS, "population_size"} <= set(BOXES)
    assert BOXES["engine"].choices == tuple(ENGINES)
    assert read_boxes(boxes()).params == Parameters()


@pytest.mark.parametrize("engine", ENGINES)
@pytest.mark.parametrize("texts", [WIDE, OWN, GAME])
def test_the_command_writes_what_is_downloaded(session, texts, engine, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    texts = boxes(**texts, engine=engine, tolerance="0.02" * (engine == "leap"))
    for _ in range(3):
        session.act("step", texts)
    command = shlex.split(settled(session)["command"])
    assert not main(command[1:])
    assert (tmp_path / "run.csv").read_text() == session.csv()
    assert session.csv().count("\n") == 2 + 3 * int(texts["records_per_frame"])


@pytest.mark.parametrize("engine", ENGINES)
def test_frames_that_are_cut_short_change_nothing(engine, monkeypatch):
    monkeypatch.setattr(live_run, "FRAME_SECONDS", -1)
    monkeypatch.setattr(population, "slice_lengths", lambda _: itertools.repeat(1))
    monkeypatch.setattr(leap, "_CALL_SECONDS", 0)
    frame = run_until(boxes(engine=engine, record_every="40"), 120)
    assert "cut short" in frame.notes[0]
    assert frame.table().equals(simulate(Parameters(), 1e4, 120, 1, 1, 40, engine))
    assert frame.map_rows == pytest.approx(trajectory(Parameters(), 120, 40).to_numpy()[:, 1:])


def test_a_run_ends_when_the_page_is_full(session, monkeypatch):
    monkeypatch.setattr(live_run, "MOST_VALUES", 9 * 50)
    session.act("play", boxes(population_size="12"))
    view = settled(session)
    assert (view["status"][:14], view["playing"]) == ("Generation 50:", False)
    assert "no more than 50 records" in view["notes"][0]


@settings(max_examples=10)
@given(st.lists(st.tuples(st.sampled_from(["reset", "step", "play", "pause"]), st.integers(1, 4))))
def test_whatever_was_clicked_the_run_is_that_of_the_boxes(clicks):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(panels, "picture", lambda *_: "")
        patch.setattr(live_run, "FRAME_SECONDS", np.inf)
        session = Session()
        for action, n in [*clicks, ("pause", 2), ("step", 3)]:
            session.act(action, boxes(group_size=str(n), population_size="30"))
        status = settled(session)["status"]
    generations = int(status.split()[1][:-1].replace(",", ""))
    expected = simulate(Parameters(group_size=3), 30, generations, seed=1)
    assert generations >= 20
    assert session.csv() == expected.to_csv(index=False)


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("population_size", "1e9", "Engine individuals is too slow or too large"),
        ("population_size", "3", "at least one group"),
        ("mutation_rate", "", "Mutation rate μ must be a number"),
        ("initial", "s9", "Initial population must be"),
        ("seed", "abc", "Seed must be a number such as 12 or 1e6, got 'abc'"),
        ("population_size", "10.000", "ambiguous"),
        ("record_every", "0.5", "Record every must be a whole number"),
        ("tolerance", "0.01", "leap"),
    ],
)
def test_a_bad_value_is_named_and_the_run_so_far_stays(session, name, text, message):
    session.act("step", boxes())
    before = settled(session)["command"], session.csv()
    session.act("play", boxes(**{name: text}))
    view = settled(session, boxes(**{name: text}))
    assert message in view["problem"]
    assert view["bad_box"]
    assert (view["playing"], view["command"], session.csv()) == (False, *before)
    session.act("reset", boxes())
    assert settled(session)["problem"] == ""


def test_a_failure_in_the_run_is_shown(session, monkeypatch):
    monkeypatch.setattr(LiveRun, "step", lambda _: 1 / 0)
    session.act("play", boxes())
    assert settled(session)["problem"] == "The run stopped: division by zero"
    assert after(session, "enter", boxes())["status"].startswith("Generation 0:")


def test_warnings_and_approximations_are_named():
    assert "not the paper's dilemma" in read_boxes(boxes(temptation="3")).warnings[0]
    setting = read_boxes(boxes(engine="leap", population_size="100"))
    assert "leap engine (approximate)" in setting.caption
    assert len(setting.warnings) == 1


def test_groups_come_from_the_population():
    texts = boxes(**WIDE | dict(initial="s1=1,s4=1", population_size="1e12", engine="counts"))
    frame = run_until(texts, 0)
    groups = panels.facts(frame, None)["groups"]
    assert {len(group) for group in groups} <= {2, 4}
    assert {member["label"] for group in groups for member in group} == {"s1", "s4"}
    assert panels.picture(frame, None, 390, 420, 1).startswith("data:image/png;base64,iVBOR")


def test_members_of_a_game_show_their_scores():
    frame = run_until(boxes(**GAME | {"initial": "Dove", "mutation_rate": "0"}), 1)
    groups = panels.facts(frame, None)["groups"]
    assert {(each["label"], each["fate"]) for group in groups for each in group} == {
        ("Dove", "gets 1")
    }


def collapses(payoff):
    high = payoff[(payoff > 0.95) | (payoff < 0.45)] > 0.95
    return (np.diff(high.astype(int)) < 0).sum()


@pytest.mark.slow
def test_the_presets_show_what_they_say():
    cycle, caught, bistable, errors, sizes, cyclic, _ = (each.boxes for each in PRESETS.values())
    # Half a minute is 30 frames even at one a second.
    frames = 30 * int(cycle["record_every"]) * int(cycle["records_per_frame"])
    assert collapses(run_until(cycle, frames).rows[:, -2]) == 4
    payoff = run_until(caught, 200_000).rows[:, -2]
    assert collapses(payoff) >= 2
    assert payoff[-100:] == pytest.approx(0.69, abs=0.05)
    assert run_until(bistable, 100_000).rows[-1, -2] > 0.99
    for seed in "123":
        lower = run_until(bistable | {"initial": "defect", "seed": seed}, 300_000).rows[-5000:, -2]
        assert lower == pytest.approx(0.6, abs=0.02)
    assert run_until(errors | {"error_rate": "0"}, 1000).rows[-1, -1] > 0.5
    assert run_until(errors, 20_000).rows[-100:, -1].max() < 0.25
    pairs = run_until(sizes, 20_000).rows[-1, :3]
    assert pairs.sum() > 0.9
    assert np.ptp(run_until(cyclic, 3000).rows[-1000:, 0]) > 0.5
    assert np.ptp(run_until(cyclic | {"mutation_rate": "0.2"}, 3000).rows[-1000:, 0]) < 0.15


def after(session, action, texts):
    session.act(action, texts)
    return settled(session, texts)


def test_a_change_of_speed_or_of_spelling_lets_the_run_go_on():
    session, texts = Session(), boxes(population_size="60", seed="", records_per_frame="4")
    first = after(session, "step", texts)["status"]
    other = texts | {"records_per_frame": "3", "continuation": "1"}
    assert not after(session, "look", other)["restarts"]
    assert after(session, "step", other)["status"] == first.replace("Generation 4", "Generation 7")
    assert after(session, "look", other | {"continuation": "0.9"})["restarts"]


def test_the_map_catches_up_though_a_record_takes_it_several_frames(monkeypatch):
    monkeypatch.setattr(live_run, "_MAP_SECONDS", 1e-4)
    setting = read_boxes(boxes(population_size="60", record_every="1001", records_per_frame="3"))
    run = LiveRun(setting)
    run.step()
    assert len(run.frame.map_rows) == 1
    while run.frame.map_lags:
        run.catch_up()
    expected = trajectory(setting.params, run.frame.generation, 1001).iloc[:, 1:]
    np.testing.assert_allclose(run.frame.map_rows, expected, rtol=1e-9)
    assert not any("catch up" in note for note in run.frame.notes)


def test_a_payoff_that_barely_moves_has_short_ticks():
    game = dict(group_size="2", payoffs="-1 0; -0.76 0", selection="fermi", replacement="1/N")
    run = LiveRun(read_boxes(boxes(population_size="1e9", engine="counts", **game)))
    run.step()
    panels.picture(run.frame, None, 800, 500, 1)
    shares = panels.columns_of(run.setting.params).usual(None)
    ticks = panels._figure(tuple(each.colour for each in shares)).axes[1].get_yticklabels()
    assert max(len(tick.get_text()) for tick in ticks) <= len("-0.0025")


@pytest.mark.parametrize("seed", ["1", ""])
def test_enter_starts_over_only_if_the_run_has_changed(session, seed):
    texts = boxes(population_size="60", seed=seed)
    status = after(session, "step", texts)["status"]
    assert after(session, "enter", texts | {"records_per_frame": "3"})["status"] == status
    assert after(session, "enter", texts | {"temptation": "1.6x"})["bad_box"] == "temptation"
    mended = after(session, "enter", texts)
    assert (mended["status"], mended["problem"]) == (status, "")
    changed = after(session, "enter", texts | {"temptation": "1.5"})
    assert changed["status"].startswith("Generation 0: n = 6, T = 1.5")


def generation(session):
    return int(session.view()["command"].split()[-3])


@pytest.mark.parametrize("action", ["enter", "look"])
def test_a_new_speed_applies_during_play(session, action):
    texts = boxes(population_size="60", records_per_frame="1000")
    after(session, "reset", texts)
    session.act("play", texts)  # This asks for the one frame at the old speed.
    slower = texts | {"records_per_frame": "3"}
    wait_until(lambda: session.act(action, slower) or generation(session) > 1000)
    assert (generation(session), session.view()["playing"]) == (1003, True)


def refusal(session, **texts):
    session.act("reset", boxes(**texts))
    return session.view()["bad_box"], session.view()["problem"]


@pytest.mark.parametrize(
    ("texts", "box", "words"),
    [
        (dict(preferred_sizes="2,4"), "group_size", "set Group size n = 4, or leave it out"),
        (dict(group_size="12", error_rate="0.01"), "group_size", "Group size n must be smaller"),
        (
            dict(group_size="", preferred_sizes="2,12", error_rate="0.01"),
            "preferred_sizes",
            "Preferred sizes must be smaller",
        ),
        (dict(group_mix="2=1,4=1"), "group_mix", "set Group size n = 4"),
        (dict(group_mix="2=1,6=1", population_size="7"), "population_size", "size N = 12 or more"),
        (dict(preferred_sizes="2,x"), "preferred_sizes", "Preferred sizes must be a number, got"),
        (dict(initial="TFT=1"), "initial", "Initial population: a key"),
        (dict(initial="-1"), "initial", "the strategies are s0, s1"),
        (dict(seed="group_size=4"), "seed", "got 'group_size=4'"),
    ],
)
def test_a_refusal_is_in_the_words_of_the_page(session, texts, box, words):
    bad_box, problem = refusal(session, **texts)
    assert bad_box == box
    assert words in problem


@pytest.mark.parametrize("name", BOXES)
def test_every_box_names_itself_and_takes_the_numbers_that_it_suggests(session, name):
    for text in ("-1", "six"):
        bad_box, problem = refusal(session, **{name: text})
        assert bad_box == name
        assert BOXES[name].label in problem
        assert "_" not in problem
    for examples in re.findall("a number such as (.*), got", problem):
        for example in re.findall(r"\d[\d.e/N]*", examples):
            assert refusal(session, **{name: example}) == ("", "")


def test_a_warning_is_in_the_words_of_the_page(session):
    (note,) = after(session, "reset", boxes(initial="s1=1,s2=1e-9"))["notes"]
    assert "at Population size N = 10,000" in note


def test_the_help_for_replacement_offers_one_update():
    assert "1/N" in BOXES["replacement"].help
    assert read_boxes(boxes(replacement="1/N", population_size="50")).params.replacement == 0.02


@pytest.mark.parametrize(
    ("payoffs", "shown"),
    [
        ("-1e-5 -2e-5; -1.5e-5 -3e-5", "-1.500e-05"),
        ("-1e5 -2e5; -1.5e5 -1.2e5", "-1.500e+05"),
        ("-100001 -100002; -100001.5 -100003", "-100001.50"),
        ("-0.001 -0.002; -0.00015 -0.003", "-0.0001500"),
        ("1000 2000; 1500 3000", "1500"),
        ("0 0; 0 0", "0.000"),
    ],
)
def test_tiny_and_huge_payoffs_can_be_read(payoffs, shown):
    game = dict(group_size="2", payoffs=payoffs, selection="fermi", initial="defect")
    start = run_until(boxes(**game), 0)
    numbers = panels.facts(start, None)["numbers"]
    assert numbers[0] == f"Mean payoff {shown} (infinite population: {shown})"
    panels.picture(run_until(boxes(**game), 20), None, 390, 420, 1)
    shares = panels.columns_of(start.setting.params).usual(None)
    axes = panels._figure(tuple(each.colour for each in shares)).axes[1]
    assert axes.yaxis.label.get_window_extent(dpi=panels._PIXELS_AN_INCH).x0 >= 0
    if spread := np.ptp(start.setting.params.payoff_table):
        assert np.ptp(axes.get_ylim()) < 2 * spread


def test_a_start_by_weights_is_named_by_its_strategies():
    texts = boxes(strategies="AllC,AllD,TFT", initial="AllD=0.9,TFT=0.1")
    assert "from AllD=0.9, TFT=0.1, seed 1" in read_boxes(texts).caption


def test_a_download_during_play_keeps_its_own_command(session, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    session.act("play", boxes(population_size="60"))
    wait_until(lambda: session.act("look") or generation(session) > 0)
    table, at_the_click = session.download(), generation(session)
    wait_until(lambda: session.act("look") or generation(session) > at_the_click)
    assert not main(shlex.split(session.view()["download_command"])[1:])
    assert (tmp_path / "run.csv").read_text() == table
