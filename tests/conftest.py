import gc
import sys

import matplotlib
import pytest
from hypothesis import HealthCheck, settings

pytest_plugins = ["tests.compiling"]
matplotlib.use("Agg")
settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    max_examples=40,
    database=None,
    suppress_health_check=[HealthCheck.too_slow],  # The first example may compile a kernel.
)
settings.register_profile("noshrink", settings.get_profile("seeded"), phases=["generate"])
settings.load_profile("seeded")

NUMERICAL = (
    "tests/abm/engines/",
    "tests/abm/exact/",
    "tests/abm/game/",
    "tests/abm/sampling/",
    "tests/mean_field/",
)


def pytest_addoption(parser):
    parser.addoption(
        "--fewer-cases",
        action="store_true",
        help="run only the first and last case of each numerical test, to try other libraries",
    )


@pytest.hookimpl(trylast=True)  # After the markers have chosen.
def pytest_collection_modifyitems(config, items):
    if not config.option.fewer_cases:
        return
    cases = {}
    for item in items:
        if item.nodeid.startswith(NUMERICAL):
            cases.setdefault(item.nodeid.partition("[")[0], []).append(item)
    between = {item for each in cases.values() for item in each[1:-1]}
    config.hook.pytest_deselected(items=list(between))
    items[:] = [item for item in items if item not in between]


def pytest_collection_finish():
    gc.freeze()  # Or each full collection would go through all that is imported.


@pytest.fixture(params=["individuals", "counts"])
def engine(request):
    return request.param


@pytest.fixture(autouse=True)
def close_figures():
    yield
    if pyplot := sys.modules.get("matplotlib.pyplot"):
        pyplot.close("all")
