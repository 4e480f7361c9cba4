"""The page in a real browser."""

import collections
import random
import re
import shlex
import shutil
import signal
import sys

import psutil
import pytest

from abm import Parameters, simulate
from abm.engines.catalogue import ENGINES
from abm.engines.tables import for_a_file
from abm.parameters.descriptions import PARAMETERS, SELECTION_RULES
from abm.parameters.own_game.text import EXAMPLE
from experiments.explore.boxes import BOXES, read_boxes
from experiments.explore.live_run import LiveRun
from experiments.explore.presets import PRESETS
from experiments.notation import caption
from tests.commands import COMMAND, started, triggersim, wait_until

pytestmark = pytest.mark.extras
QUIET = [
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
    "--disable-quic",
]


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    small = PRESETS["Drift in a small population"].boxes
    for engine in ENGINES:  # Compile here, so that a slow answer from the page is a fault.
        for error_rate in ("0", "0.01"):
            LiveRun(read_boxes(small | {"engine": engine, "error_rate": error_rate}))
    log = tmp_path_factory.mktemp("page") / "log"
    with started([*COMMAND, "explore", "--port", 0, "--no-open"], log) as process:
        yield process, wait_until(lambda: re.search(r"http://\S+", log.read_text()))[0]
        process.send_signal(signal.SIGINT)
        assert process.wait(20) == 130
    assert "Traceback" not in log.read_text()


@pytest.fixture(scope="module")
def tab(server):
    from playwright import sync_api

    sync_api.expect.set_options(timeout=120_000)
    elsewhere, errors = [], []
    with sync_api.sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"), args=QUIET)
        page = browser.new_page()
        page.set_default_timeout(120_000)
        page.route(
            lambda url: not url.startswith(server[1]),
            lambda route: (elsewhere.append(route.request.url), route.abort()),
        )
        page.on("pageerror", lambda error: errors.append(error))
        page.goto(server[1])
        shows(page, ".numbers", "Mean payoff")
        yield page
        browser.close()
    assert (elsewhere, errors) == ([], [])


@pytest.fixture
def page(tab):
    """The tab as it was on opening, which costs less than a new one."""
    tab.set_viewport_size({"width": 1400, "height": 900})
    press(tab, next(iter(PRESETS)))
    settle(tab)
    return tab


def shows(page, selector, text):
    from playwright.sync_api import expect

    expect(page.locator(selector)).to_contain_text(text)


def press(page, name):
    page.get_by_role("button", name=name).click()


def settle(page):
    """Wait until the page has answered every click, and has no frame to come."""
    from playwright.sync_api import expect

    idle = page.locator('.explore[aria-busy="false"]')
    expect(idle, f"no answer to {boxes_on(page)}").to_be_visible()


def boxes_on(page):
    return page.eval_on_selector_all(
        ".boxes :is(input, select)", "all => Object.fromEntries(all.map(x => [x.id, x.value]))"
    )


def downloaded(page):
    with page.expect_download() as download:
        press(page, "Download")
    assert download.value.suggested_filename == "run.csv"
    return download.value.path().read_text()


def test_a_preset_is_stepped_changed_downloaded_and_repeated(page, tmp_path):
    press(page, "Bistability")
    press(page, "Reset")
    shows(
        page,
        ".status",
        "Generation 0: n = 4, T = 1.6, P = 0.5, δ = 0.1, μ = 0.0001, N = 1,000,000,000",
    )
    page.get_by_label("Initial population").fill("defect")
    shows(page, ".changed", "starts a new run")
    page.get_by_label("Initial population").press("Enter")
    shows(page, ".numbers", "Mean payoff 0.5000")
    page.get_by_label("Seed").fill("")
    press(page, "Step")
    shows(page, ".status", re.compile("Generation [1-9]"))
    settle(page)
    assert page.locator(".groups td").count() == 16
    table, command = downloaded(page), page.locator(".command").inner_text()
    assert triggersim(*shlex.split(command)[1:], cwd=tmp_path).returncode == 0
    assert table == (tmp_path / "run.csv").read_text()
    press(page, "Step")
    settle(page)
    shows(page, "h2:has-text('your last download') + .command", command)


def test_a_bad_value_gives_a_message_as_text_and_the_page_recovers(page):
    page.get_by_label("Group size n").fill("<b>six</b>")
    press(page, "Reset")
    shows(page, ".problem", re.compile("Group size n must be a number.*got '<b>six</b>'"))
    assert page.locator('[aria-invalid="true"]').get_attribute("id") == "group_size"
    page.get_by_label("Group size n").fill("3")
    press(page, "▶ Play")
    shows(page, ".status", "n = 3")


def test_a_huge_frame_can_be_played_and_paused(page):
    page.get_by_label("Record every").fill("1e12")
    press(page, "▶ Play")
    shows(page, ".run", "This frame was cut")
    press(page, "Pause")
    settle(page)


@pytest.mark.parametrize("width", [420, 1400])
def test_nothing_is_cut_or_covered(page, width):
    page.set_viewport_size({"width": width, "height": 900})
    page.wait_for_function("(x = document.querySelector('.chart')).naturalWidth == x.clientWidth")
    assert page.locator(".chart").bounding_box()["width"] > 0.7 * width
    hidden = page.eval_on_selector_all(
        "button, input, select, label, .chart, .status, .command",
        """all => all.filter(each => {
            each.scrollIntoView({block: "center", behavior: "instant"});
            const {left, right, top, bottom} = each.getBoundingClientRect();
            const seen = document.elementFromPoint((left + right) / 2, (top + bottom) / 2);
            return left < 0 || right > innerWidth || !each.contains(seen);
        }).map(each => each.outerHTML)""",
    )
    assert hidden == []
    page.mouse.move(200, 450)
    page.mouse.wheel(0, 5000)
    page.wait_for_function(
        "document.querySelector('.groups').getBoundingClientRect().bottom <= innerHeight"
    )


# What is typed, and what it means. The meanings are written out, so no reader judges itself.
BAD = object()
EDITS = {
    "population_size": {"120": 120, "2e3": 2000, "100000": 10**5, "1e6": 10**6, "many": BAD},
    "group_size": {"4": 4, "5": 5, "6": 6, "": None, "1": BAD},
    "temptation": {"1.6": 1.6, "1.25": 1.25},
    "punishment": {"0.33": 0.33, "0.5": 0.5, ".1": 0.1},
    "replacement": {"0.1": 0.1, "1": 1, "": BAD},
    "mutation_rate": {"0.001": 1e-3, "0.0001": 1e-4, "0": 0},
    "initial": {"uniform": "uniform", "defect": "defect", "s3": 3, "s0=1,s2=3": {0: 1, 2: 3}},
    "payoffs": {"": None, "0,1,2,3;1,2,3,4": [[0, 1, 2, 3], [1, 2, 3, 4]]},
    "continuation": {"1.0": 1, "0.8": 0.8},
    "group_mix": {"": None, "2=1,6=1": {2: 1, 6: 1}},
    "selection": {name: name for name in SELECTION_RULES},
    "intensity": {"1.0": 1, "0.5": 0.5},
    "error_rate": {"0.0": 0, "0.01": 0.01, "2": BAD},
    "strategies": {"": None, "triggers,WSLS": ["triggers", "WSLS"], "AllD 3": ["AllD", 3]},
    "preferred_sizes": {"": None, "2,3,4,5,6": [2, 3, 4, 5, 6], "2,4": [2, 4]},
    "game": {"": None, EXAMPLE: EXAMPLE},
    "mutation_matrix": {"": None, "neighbours": "neighbours"},
    "engine": {name: name for name in ENGINES},
    "tolerance": {"": None, "0.02": 0.02},
    "seed": {"1": 1, "5": 5, "abc": BAD},
    "record_every": {"1": 1, "5": 5, "20": 20, "200": 200},
    "records_per_frame": {"2": 2, "20": 20, "50": 50},
}


def meant(boxes):
    """Return the arguments of `simulate` that the boxes stand for, or None if it refuses them."""
    of_presets = {"1e9": 10**9, "500000": 500_000}
    known = EDITS | {"population_size": EDITS["population_size"] | of_presets | {"10000": 10**4}}
    known["mutation_rate"] = EDITS["mutation_rate"] | {"0.02": 0.02}
    known["initial"] = EDITS["initial"] | {"Rock": "Rock"}
    values = {name: known[name][text] for name, text in boxes.items()}
    too_large = values["population_size"] == 10**9 and values["engine"] == "individuals"
    if too_large or BAD in values.values():
        return None
    del values["records_per_frame"]
    if values["group_size"] is None:
        del values["group_size"]
    try:
        values["params"] = Parameters(
            **{name: values.pop(name) for name in values.keys() & PARAMETERS}
        )
        simulate(**values, generations=0)
    except ValueError:
        return None
    return values


@pytest.mark.timeout(1500)
@pytest.mark.filterwarnings("ignore::UserWarning")  # The page shows these as notes.
def test_random_clicks_and_edits(page):
    assert set(EDITS) == set(boxes_on(page))
    rng, seen, expected = random.Random(1), collections.Counter(), boxes_on(page)
    kinds = {"edit": 8, "preset": 3, "play": 4, "step": 2, "reset": 3, "wait": 2}
    for kind in rng.choices(list(kinds), kinds.values(), k=300):
        seen[kind, "Pause" in page.locator(".main").inner_text()] += 1
        if kind == "edit":
            name = rng.choice(list(EDITS))
            expected[name], box = rng.choice(list(EDITS[name])), page.locator(f"#{name}")
            (box.select_option if BOXES[name].choices else box.fill)(expected[name])
        elif kind == "preset":
            press(page, name := rng.choice(list(PRESETS)))
            expected = dict(PRESETS[name].boxes)
        elif kind == "play":
            page.locator(".main").click()
        elif kind == "wait":
            page.wait_for_timeout(rng.uniform(0, 600))
        else:
            press(page, kind)
        if kind != "reset":
            continue
        settle(page)
        assert boxes_on(page) == expected
        arguments = meant(expected)
        assert page.locator(".problem").count() == (arguments is None)
        if arguments:
            seen["run"] += 1
            size = f"N = {arguments['population_size']:,}, {arguments['engine']} engine"
            shows(page, ".status", f"Generation 0: {caption(arguments['params'])}, {size}")
            page.get_by_label("Records a frame").fill("2")
            expected["records_per_frame"] = "2"
            press(page, "Step")
            settle(page)
            table = downloaded(page)
            generations = (table.count("\n") - 2) * arguments["record_every"]
            run = simulate(**arguments, generations=generations)
            assert table == for_a_file(run).to_csv(index=False)
    assert seen["run"] >= 20
    assert sum(seen[kind, True] for kind in kinds) >= 20  # These came while it played.


def in_sight(page, selector):
    from playwright.sync_api import expect

    expect(page.locator(selector)).to_be_in_viewport(ratio=0.99)


def test_a_change_of_speed_goes_on_and_enter_on_a_choice_starts_anew(page):
    press(page, "Drift in a small population")
    press(page, "Step")
    shows(page, ".status", "Generation 20:")
    page.get_by_label("Records a frame").fill("3")
    page.get_by_label("Records a frame").press("Enter")
    press(page, "Step")
    shows(page, ".status", "Generation 23:")
    page.get_by_label("Selection rule").select_option("fermi")
    page.get_by_label("Selection rule").press("Enter")
    shows(page, ".status", re.compile("Generation 0:.*fermi"))


def test_help_warnings_and_a_repeated_refusal_are_in_sight(page):
    page.set_viewport_size({"width": 1280, "height": 800})
    page.get_by_label("Temptation").click()
    page.get_by_label("Temptation").fill("1.5")
    in_sight(page, ".changed")
    in_sight(page, ".boxes .help")
    page.set_viewport_size({"width": 1280, "height": 500})
    page.get_by_label("Seed").fill("abc")
    for _ in range(2):
        press(page, "Reset")  # This scrolls the box out of sight.
        settle(page)
        in_sight(page, ".problem")
    page.get_by_label("Seed").fill("2")
    page.locator(".problem").wait_for(state="detached")


@pytest.mark.parametrize("width", [390, 1280])
def test_no_box_is_covered_by_its_help(page, width):
    page.set_viewport_size({"width": width, "height": 800})
    page.get_by_label("Temptation").fill("1.5")  # The note on a changed run makes the help taller.
    shows(page, ".changed", "starts a new run")
    # A smooth scroll that is still under way would carry on after the jump to the next box.
    page.add_style_tag(content="* { scroll-behavior: auto !important }")
    for name, box in BOXES.items():
        # At the screen's foot the box is in view, so the browser itself has no cause to scroll.
        page.locator(f"#{name}").evaluate(
            """box => {
                box.style.scrollMargin = 0;
                box.scrollIntoView({block: "end"});
                box.style.scrollMargin = "";
                box.focus();
            }"""
        )
        shows(page, ".boxes .help", box.help)
        page.wait_for_function(
            """() => {
                const box = document.activeElement.getBoundingClientRect();
                const help = document.querySelector(".boxes footer").getBoundingClientRect();
                return box.top >= 0 && box.bottom <= help.top && help.bottom <= innerHeight + 1;
            }"""
        )


def test_the_infinite_population_catches_up(page):
    page.get_by_label("Record every").fill("1e6")
    page.get_by_label("Records a frame").fill("3")
    press(page, "Step")
    shows(page, ".status", re.compile("Generation [1-9]"))
    shows(page, ".numbers", "infinite population")


FAILING = """
from experiments.explore.live_run import LiveRun
from experiments.cli.process import console

def step(run, step=LiveRun.step):
    if run.frame.generation:
        raise ValueError("a <b>planted</b> error")
    step(run)

LiveRun.step = step
console()
"""


def test_an_error_in_a_run_is_shown_and_so_is_a_lost_server(tab, tmp_path):
    command, log = [sys.executable, "-c", FAILING, "explore", "--no-open"], tmp_path / "log"
    page = tab.context.browser.new_page()
    with started([*command, "--port", 0], log):
        address = wait_until(lambda: re.search(r"http://\S+", log.read_text()))[0]
        page.route(lambda url: not url.startswith(address), lambda route: route.abort())
        page.goto(address, timeout=120_000)
        shows(page, ".numbers", "Mean payoff")
        press(page, "▶ Play")
        shows(page, ".problem", "The run stopped: a <b>planted</b> error")
        press(page, "Reset")
        shows(page, ".status", "Generation 0:")
    notice = page.locator(".v-overlay__content", has_text="disconnected")
    notice.wait_for()
    assert notice.evaluate("x => getComputedStyle(x).backgroundColor") == "rgb(34, 34, 34)"
    with started([*command, "--port", address.rsplit(":")[-1]], tmp_path / "again"):
        refresh = page.get_by_role("button", name="Refresh now")
        refresh.wait_for(timeout=120_000)
        with page.expect_navigation():
            refresh.click()
        shows(page, ".numbers", "Mean payoff")
    page.close()


def test_only_loopback_is_served(server):
    connections = psutil.Process(server[0].pid).net_connections()
    assert {connection.laddr.ip for connection in connections} == {"127.0.0.1"}


def test_a_busy_port_is_named(server):
    result = triggersim("explore", "--port", server[1].rsplit(":")[-1], "--no-open")
    assert result.returncode == 2
    assert "choose another --port" in result.stderr
