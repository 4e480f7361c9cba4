"""What commands print in unusual surroundings."""

import pytest

from tests.commands import environment, triggersim


@pytest.mark.parametrize("encoding", ["cp1252", "ascii"])
def test_letters_that_the_encoding_lacks_are_spelled_out(encoding):
    result = triggersim("run", "--mu", "δ≤μ", env=environment(PYTHONIOENCODING=encoding))
    assert "'delta<=mu'" in result.stderr
