from functools import partial

import numpy as np
import pytest
from numpy.testing import assert_array_equal
from sklearn.exceptions import NotFittedError

from sklearn_lnc import (
    LNCMutualInfo,
    MutualInfoSelector,
    MutualInfoSelectorCV,
    mutual_info_matrix,
    mutual_info_regression,
    plot,
)
from sklearn_lnc.plot import LagDisplay, MatrixDisplay, PairDisplay, ScoresDisplay, SelectionDisplay

pd = pytest.importorskip("pandas")
pytest.importorskip("matplotlib").use("Agg")


@pytest.fixture(autouse=True)
def closed_figures():
    yield
    pytest.importorskip("matplotlib.pyplot").close("all")


@pytest.fixture
def frame(rng):
    a, b, *noises = rng.normal(size=(4, 300))
    return pd.DataFrame(
        {"a": a, "b": b, "like a": a + 0.1 * noises[0], "like b": b + 0.5 * noises[1]}
    )


def test_scores_are_drawn_best_first(frame):
    y = frame["a"] + 0.01 * frame["b"]
    display = ScoresDisplay.from_data(frame, y, top=2)
    assert [label.get_text() for label in display.ax_.get_yticklabels()] == ["a", "like a"]
    assert_array_equal(
        [bar.get_width() for bar in display.bars_], mutual_info_regression(frame, y)[[0, 2]]
    )


def test_related_columns_stand_together(frame):
    display = MatrixDisplay.from_data(frame.assign(empty=np.nan))
    places = np.argsort(display.order_)
    assert abs(places[0] - places[2]) == abs(places[1] - places[3]) == 1


def test_a_pair_is_coloured_by_its_local_terms(frame):
    frame.loc[:9, "a"] = np.nan
    display = PairDisplay.from_data(frame["a"], frame["like a"], nan_policy="omit")
    expected = LNCMutualInfo().fit(frame[["a"]][10:], frame["like a"][10:]).local_mi_
    assert_array_equal(display.scatter_.get_array(), expected)
    assert display.ax_.get_ylabel() == "like a"


def test_names_are_shown_as_typed(frame):
    frame = frame.rename(columns={"a": "cost_$_per_$"})
    for display in (MatrixDisplay.from_data(frame), ScoresDisplay.from_data(frame, frame["b"])):
        display.figure_.canvas.draw()
        assert "cost_$_per_$" in [label.get_text() for label in display.ax_.get_yticklabels()]


@pytest.mark.parametrize(
    "make",
    [
        lambda x: pd.cut(x, 4),
        lambda x: x > 0,
        lambda x: x.round().astype("Int64"),
        lambda x: pd.to_timedelta(x.round(), unit="D"),
        lambda x: pd.Timestamp("2020") + pd.to_timedelta(x.round(), unit="D"),
    ],
)
def test_any_column_is_drawn_with_its_ties_apart(frame, make):
    display = PairDisplay.from_data(make(frame["a"]).rename("$a_$"), frame["like a"])
    display.figure_.canvas.draw()
    assert display.ax_.get_xlabel() == "$a_$"
    assert len(np.unique(display.scatter_.get_offsets()[:, 0])) > 290


def test_the_selection_display(rng):
    X = rng.normal(size=(500, 5))
    selector = MutualInfoSelector(3, criterion="cmi", feature_groups=["$a", "$a", "b", "c", "d"])
    display = SelectionDisplay.from_estimator(
        selector.fit(X, X[:, :3].sum(axis=1) + rng.normal(size=500))
    )
    display.figure_.canvas.draw()
    assert [label.get_text() for label in display.ax_.get_yticklabels()][:2] == [
        "$a (2 columns)",
        "x2",
    ]
    assert [bar.get_width() for bar in display.bars_] == list(selector.gains_)
    assert display.line_.get_xdata()[-1] == pytest.approx(selector.gains_.sum())
    assert (
        display.bars_[0].get_facecolor()
        == display.bars_[1].get_facecolor()
        != display.bars_[2].get_facecolor()
    )


def test_the_lag_display(rng):
    frame = pytest.importorskip("pandas").DataFrame(rng.normal(size=(500, 2)), columns=["$_", "_x"])
    display = LagDisplay.from_data(frame, np.roll(frame["_x"], 2), [4, 0, 2], scale="bits")
    display.figure_.canvas.draw()
    legend = [text.get_text() for text in display.ax_.get_legend().get_texts()]
    assert legend == ["_x", "$_", "chance"]
    assert list(display.lines_[0].get_xdata()) == [0, 2, 4]
    assert display.lines_[0].get_ydata().argmax() == 1
    assert "bits" in display.ax_.get_ylabel()


def test_the_held_out_curve_and_the_report(rng):
    x, error, noise = rng.normal(size=(3, 400))
    X = pd.DataFrame({"noise": noise, "a very long name " * 5: x, "echo": x + noise / 2})
    selector = MutualInfoSelectorCV().fit(X[X.columns[1:]].assign(other=error[::-1]), x + error)
    curve = plot.HeldOutDisplay.from_estimator(selector)
    assert list(curve.line_.get_ydata()) == list(selector.cv_results_["mean_test_score"])
    shown = plot.ReportDisplay.from_estimator(selector, top=2)
    assert [bar.get_width() for bar in shown.bars_] == list(selector.scores_[:2])
    assert shown.ax_.texts[1].get_text().startswith("covered by a very long")
    assert len(shown.ax_.get_yticklabels()[0].get_text()) <= 36
    with pytest.raises(ValueError, match="MutualInfoSelectorCV"):
        plot.HeldOutDisplay.from_estimator(MutualInfoSelector())


def test_lags_have_a_band_for_chance_and_room_beside_lag_0(rng):
    x, noise, other = rng.normal(size=(3, 1000))
    y = x + np.roll(x, 2) + noise
    display = LagDisplay.from_data(np.c_[y, other], y, range(5))
    own, unrelated = (line.get_ydata() for line in display.lines_)
    assert np.median(unrelated) <= max(display.chance) < own[2]
    assert own[2] < display.ax_.get_ylim()[1] < 2 * own[2] < own[0]
    assert "at lag 0" in display.ax_.texts[0].get_text()


def test_long_labels_of_a_pair_are_slanted(rng):
    codes = rng.integers(6, size=200)
    labels = pd.Series([f"the district with the number {code}" for code in codes])
    display = PairDisplay.from_data(labels, codes + rng.normal(size=200))
    assert {label.get_rotation() for label in display.ax_.get_xticklabels()} == {45}


def test_a_pair_whose_rows_are_in_two_orders_warns(rng):
    x = pd.Series(rng.normal(size=100))
    with pytest.warns(UserWarning, match="another order"):
        PairDisplay.from_data(x, (x + rng.normal(size=100)).sort_values())


def displays(frame):
    """Return a function for each display, which takes the keywords of its constructor."""
    y = frame["a"] + frame["like b"].to_numpy()[::-1]
    selector = MutualInfoSelectorCV().fit(frame, y)
    return [
        partial(ScoresDisplay.from_data, frame, y),
        partial(LagDisplay.from_data, frame[["a"]], y, [1, 2, 4]),
        partial(PairDisplay.from_data, np.exp(frame["a"]).mask(frame["b"] > 1), np.exp(y)),
        partial(SelectionDisplay.from_estimator, selector),
        partial(plot.HeldOutDisplay.from_estimator, selector),
        partial(plot.ReportDisplay.from_estimator, selector),
    ]


def test_two_named_displays_share_logarithmic_axes(frame):
    from matplotlib import pyplot

    for draw in displays(frame):
        ax = pyplot.figure().add_subplot(xscale="log")
        draw(ax=ax, name="first", zorder=7)
        draw(ax=ax, name="second", color="green")
        ax.figure.canvas.draw()
        legend = ax.get_legend()
        assert "second" in [text.get_text() for text in [*legend.get_texts(), legend.get_title()]]
        assert 7 in [artist.get_zorder() for artist in ax.get_children()]


def test_bars_on_shared_axes_keep_their_names():
    from matplotlib import pyplot

    axes = pyplot.subplots(ncols=2, sharey=True)[1]
    for ax, scores in zip(axes, [{"a": 3, "b": 2}, {"b": 5, "c": 4, "a": 1}]):
        bars = ScoresDisplay(pd.Series(scores)).plot(ax).bars_
        names = [label.get_text() for label in axes[0].get_yticklabels()]
        assert {names[round(bar.get_center()[1])]: bar.get_width() for bar in bars} == scores


def test_each_feature_has_its_own_chance_level():
    display = LagDisplay([1, 2], [[0.5, 0.4], [0.1, np.nan]], chance=[0.3, 0.01]).plot()
    assert [line.get_ydata()[0] for line in display.chance_lines_] == [0.3, 0.01]


def test_a_normalized_matrix_is_not_in_nats(frame):
    display = MatrixDisplay(mutual_info_matrix(frame, scale="normalized")).plot()
    assert "nats" not in display.image_.colorbar.ax.get_ylabel()


@pytest.mark.parametrize("kind", [SelectionDisplay, plot.HeldOutDisplay, plot.ReportDisplay])
def test_an_unfitted_selector(kind):
    with pytest.raises(NotFittedError):
        kind.from_estimator(MutualInfoSelectorCV())


def test_a_polars_report(frame):
    report = MutualInfoSelector(1).fit(frame, frame["a"] + frame["b"]).report_
    assert (
        len(plot.ReportDisplay(pytest.importorskip("polars").DataFrame(report)).plot().bars_) == 4
    )


def test_each_relationship_gets_the_panel_that_suits_it(frame):
    sides = np.where(frame["a"] > 0, "right", "left")
    X = frame[["a", "like a"]].assign(side=sides, again=np.char.upper(sides))
    display = plot.RelationshipsDisplay.from_data(X.mask(frame["b"] > 2), top=6, s=3)
    display.figure_.canvas.draw()
    panels = {(ax.get_xlabel(), ax.get_ylabel()): ax for ax in display.axes_}
    assert "rising" in panels["a", "like a"].get_title()
    assert [label.get_text() for label in panels["a", "side"].get_yticklabels()] == [
        "left",
        "right",
    ]
    counts = [int(text.get_text()) for text in panels["again", "side"].texts]
    assert counts == list(np.unique(sides[frame["b"] <= 2], return_counts=True)[1])
