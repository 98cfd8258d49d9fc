import io

import matplotlib as mpl
import pytest
from matplotlib.figure import Figure
from worlds import ONE_CORE

import irslab


@pytest.fixture(scope="module")
def comparison(deployment):
    methods = {"$mine$": "rms", "ub": "ub"}
    return irslab.compare_methods(deployment, methods, [10, 20], trials=2, runner=ONE_CORE)


def test_figure_4_plots_the_means_and_shows_a_label_as_typed(comparison):
    figure = irslab.plot(comparison)
    assert isinstance(figure, Figure)
    means = comparison.summary.query("method == '$mine$'").mean_db
    assert figure.axes[0].lines[0].get_ydata() == pytest.approx(means.to_numpy())
    assert figure.legends[0].texts[0].get_text() == r"\$mine\$"


def test_a_figure_keeps_its_style_without_touching_the_users(comparison):
    before, pdf = mpl.rcParams.copy(), io.BytesIO()
    figure = irslab.plot(comparison)
    figure.savefig(pdf, format="pdf")
    assert b"/FontFile2" in pdf.getvalue()
    assert figure._repr_png_().startswith(b"\x89PNG")
    assert dict.items(mpl.rcParams) == dict.items(before)


def test_a_wrong_name_or_object_is_refused_with_the_choices(deployment, comparison):
    with pytest.raises(irslab.SettingError, match="Choose from site, fig1, fig2"):
        irslab.plot(deployment, "fig4")
    with pytest.raises(irslab.SettingError, match=r"DataFrame.*compare_methods"):
        irslab.plot(comparison.results)
