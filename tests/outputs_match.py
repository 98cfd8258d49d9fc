"""Assertions that the command's files hold what the API returns."""

import io

import numpy as np
import pandas as pd
from matplotlib.image import imread

from irslab.cli.runs.tables import read_table


def assert_table_is(path, table):
    stored = read_table(path)
    assert list(stored) == list(table)
    for name in table:
        if pd.api.types.is_numeric_dtype(table[name]):
            expected = table[name].to_numpy(float, na_value=np.nan)
            np.testing.assert_allclose(stored[name], expected, rtol=1e-9, err_msg=name)
        else:
            assert (
                stored[name].astype(object).fillna("").astype(str).tolist() == table[name].tolist()
            ), name


def assert_figure_is(path, figure):
    """The figure is saved as a user would, outside any context that irslab sets up."""
    image = io.BytesIO()
    figure.savefig(image, format="png")
    image.seek(0)
    # The tables keep ten digits, which can move the shade of a pixel.
    np.testing.assert_allclose(imread(image), imread(path), atol=0.05)
