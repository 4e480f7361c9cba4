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


@pytest.fixture(params=["individuals", "counts"])
def engine(request):
    return request.param


@pytest.fixture(autouse=True)
def close_figures():
    yield
    if pyplot := sys.modules.get("matplotlib.pyplot"):
        pyplot.close("all")
