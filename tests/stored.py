"""Open the pickles that released versions wrote."""

import numpy as np
import pandas as pd
import pytest


def unpickled(path):
    if np.lib.NumpyVersion(np.__version__) < "2.0.0":
        pytest.skip("NumPy 1 cannot open what NumPy 2 pickled")
    return pd.read_pickle(path)
