"""What a selector picked, how many, and why."""

from typing import Any, Self

import numpy as np
from sklearn.utils.validation import check_is_fitted

from .._api.forward import ForwardSelector
from .._api.selector_cv import MutualInfoSelectorCV
from .._input import parameters
from .common import (
    ALERT,
    DARK,
    LIGHT,
    colour_for,
    legend_of,
    named_bars,
    names_or_numbers,
    new_axes,
    own_names,
    shortened,
    styled,
    tick_whole_numbers,
)

_STATUS_COLOURS = {
    "kept": DARK,
    "next": "#edae49",
    "redundant": LIGHT,
    "unconfirmed": "tab:olive",
    "uninformative": "lightgrey",
    "unusable": "grey",
}


class SelectionDisplay:
    """The gain of each pick as a bar, and their running sum as a line.

    Parameters
    ----------
    gains : array-like of shape (n_picks,)
    is_significant : array-like of shape (n_picks,), default=None
        The other picks are drawn grey.
    feature_names : sequence of shape (n_picks,), default=None

    Attributes
    ----------
    ax_, figure_, bars_, line_
        The matplotlib objects, after ``plot``.
    """

    def __init__(
        self, gains: Any, *, is_significant: Any = None, feature_names: Any = None
    ) -> None:
        self.gains = gains
        self.is_significant = is_significant
        self.feature_names = feature_names

    @classmethod
    def from_estimator(
        cls,
        selector: Any,
        *,
        top: int = 25,
        ax: Any = None,
        feature_names: Any = None,
        name: str | None = None,
        **style: Any,
    ) -> Self:
        """Draw a fitted :class:`~sklearn_lnc.MutualInfoSelector`, with ``cv`` or without.

        A group goes by its label. ``feature_names`` has a name for each column of X, where the
        selector saw none.
        """
        if not isinstance(selector, ForwardSelector):
            expected = "a fitted MutualInfoSelector; of a Pipeline, pass that step"
            raise parameters.reject("selector", selector, expected)
        check_is_fitted(selector, "ranking_")
        gains, is_significant = selector.gains_, selector.pvalues_ <= selector.significance
        if feature_names is None:
            feature_names = getattr(selector, "feature_names_in_", None)
        names = names_or_numbers(feature_names, selector.n_features_in_)
        if selector.feature_groups is not None:
            sizes = np.bincount(selector.ranking_)[selector.ranking_]
            names = [
                name if size == 1 else f"{label} ({size} columns)"
                for name, label, size in zip(names, selector.feature_groups, sizes)
            ]
        picked = [names[j] for j in selector.order_]
        return cls(gains, is_significant=is_significant, feature_names=picked).plot(
            ax, top=top, name=name, **style
        )

    def plot(self, ax: Any = None, *, top: int = 25, name: str | None = None, **style: Any) -> Self:
        """Draw the first ``top`` picks on ``ax``, or on a new figure.

        ``name`` goes into the legend, and further keywords to matplotlib's ``barh``.
        """
        gains = np.asarray(self.gains)[: parameters.check_count("top", top)]
        names = names_or_numbers(self.feature_names, len(gains))[: len(gains)]
        ax = ax or new_axes(6.4, 1.6 + 0.25 * len(gains))
        colour = colour_for(len(ax.containers), DARK)
        self.bars_, places = named_bars(ax, names, gains, {"label": name or "gain"} | style)
        if self.is_significant is not None:
            for place in np.flatnonzero(~np.asarray(self.is_significant)[: len(gains)]):
                self.bars_[place].set(color="lightgrey", label="not significant")
        (self.line_,) = ax.plot(np.cumsum(gains), places, "o-", color=colour, label="running sum")
        ax.set_xlabel("information about the target (nats)")
        legend_of(ax, loc="lower center", bbox_to_anchor=(0.5, 1), ncols=3, frameon=False)
        self.ax_, self.figure_ = ax, ax.figure
        return self


class HeldOutDisplay:
    """The held-out score against the number of picks, with its spread over the folds.

    Parameters
    ----------
    cv_results : dict of arrays
        The ``cv_results_`` of :class:`~sklearn_lnc.MutualInfoSelectorCV`.
    n_kept : int, default=None
        The number of picks to mark.
    label : str, default="held-out information (nats)"

    Attributes
    ----------
    ax_, figure_, line_, band_
        The matplotlib objects, after ``plot``.
    """

    def __init__(
        self,
        cv_results: Any,
        *,
        n_kept: int | None = None,
        label: str = "held-out information (nats)",
    ) -> None:
        self.cv_results = cv_results
        self.n_kept = n_kept
        self.label = label

    @classmethod
    def from_estimator(
        cls, selector: Any, *, ax: Any = None, name: str | None = None, **style: Any
    ) -> Self:
        """Draw a fitted :class:`~sklearn_lnc.MutualInfoSelectorCV`."""
        if not isinstance(selector, MutualInfoSelectorCV):
            expected = "a fitted MutualInfoSelectorCV; of a Pipeline, pass that step"
            raise parameters.reject("selector", selector, expected)
        check_is_fitted(selector, "cv_results_")
        display = cls(selector.cv_results_, n_kept=selector.n_features_to_select_)
        if selector.estimator is not None:
            display.label = (
                f"held-out {selector.scoring if isinstance(selector.scoring, str) else 'score'}"
            )
        return display.plot(ax, name=name, **style)

    def plot(self, ax: Any = None, *, name: str | None = None, **style: Any) -> Self:
        """Draw on ``ax``, or on a new figure.

        ``name`` goes into the legend, and further keywords to matplotlib's ``plot``.
        """
        keys = "n_features", "mean_test_score", "std_test_score"
        counts, mean, deviation = (np.asarray(self.cv_results[key]) for key in keys)
        ax = ax or new_axes(6.4, 3.8)
        defaults = {"marker": ".", "color": colour_for(len(ax.collections), DARK)}
        (self.line_,) = ax.plot(counts, mean, **styled(style, label=name or "mean", **defaults))
        colour = self.line_.get_color()
        self.band_ = ax.fill_between(
            counts,
            mean - deviation,
            mean + deviation,
            color=colour,
            alpha=0.15,
            label="standard deviation of the folds",
        )
        if self.n_kept is not None:
            kept = f"{self.n_kept} kept" if name is None else f"{name}: {self.n_kept} kept"
            ax.axvline(self.n_kept, color=colour, linestyle="--", label=kept)
        tick_whole_numbers(ax.xaxis)
        ax.set(xlabel="number of picks", ylabel=self.label)
        legend_of(ax, loc="lower right")
        self.ax_, self.figure_ = ax, ax.figure
        return self


class ReportDisplay:
    """A selector's report at a glance: each column's score, its gain, and what became of it.

    Parameters
    ----------
    report : dict of arrays, or data frame
        The ``report_`` of :class:`~sklearn_lnc.MutualInfoSelector`, with ``cv`` or without.

    Attributes
    ----------
    order_ : ndarray of shape (n_shown,)
        The columns from the top down.
    ax_, figure_, bars_
        The matplotlib objects, after ``plot``.
    """

    def __init__(self, report: Any) -> None:
        self.report = report

    @classmethod
    def from_estimator(
        cls, selector: Any, *, top: int = 25, ax: Any = None, name: str | None = None, **style: Any
    ) -> Self:
        """Draw a fitted :class:`~sklearn_lnc.MutualInfoSelector`, with ``cv`` or without."""
        if not isinstance(selector, ForwardSelector):
            expected = "a fitted MutualInfoSelector; of a Pipeline, pass that step"
            raise parameters.reject("selector", selector, expected)
        check_is_fitted(selector, "ranking_")
        return cls(selector.report_).plot(ax, top=top, name=name, **style)

    def plot(self, ax: Any = None, *, top: int = 25, name: str | None = None, **style: Any) -> Self:
        """Draw the ``top`` columns by their score or gain, and any leak among them.

        ``name`` is the title of the legend, and further keywords go to matplotlib's ``barh``.
        """
        keys = own_names(self.report) or self.report
        report = {key: np.asarray(self.report[key]) for key in keys}
        sizes = np.maximum(report["score"], report["gain"])
        shown = np.lexsort([-sizes, ~report["determines_target"]])
        self.order_ = shown = shown[: parameters.check_count("top", top)]
        status, names = report["status"][shown].tolist(), report["feature"][shown]
        ax = ax or new_axes(8, 1.8 + 0.25 * len(shown))

        style = {"color": [_STATUS_COLOURS[each] for each in status]} | style
        self.bars_, places = named_bars(
            ax, list(map(shortened, names)), report["score"][shown], style
        )
        for each in filter(status.__contains__, _STATUS_COLOURS):
            self.bars_[status.index(each)].set_label(each)
        ax.plot(
            report["gain"][shown], places, "o", color="white", markeredgecolor=DARK, label="gain"
        )
        for place, j in zip(places, shown):
            is_leak = report["determines_target"][j]
            ax.annotate(
                _remark(report, j),
                (sizes[j], place),
                xytext=(7, 0),
                textcoords="offset points",
                verticalalignment="center",
                color=ALERT if is_leak else "dimgrey",
                fontsize="small",
                parse_math=False,
            )
        ax.set_xlabel("score alone (nats)")
        ax.set_xlim(right=max(1.6 * sizes.max(), ax.get_xlim()[1]))  # the remarks need room
        ax.spines[["top", "right"]].set_visible(False)
        legend_of(
            ax,
            title=name,
            loc="lower center",
            bbox_to_anchor=(0.4, 1),
            ncols=6,
            frameon=False,
            columnspacing=1,
            handlelength=1,
        )
        self.ax_, self.figure_ = ax, ax.figure
        return self


def _remark(report: dict[str, Any], j: int) -> str:
    remarks = ["determines the target"] if report["determines_target"][j] else []
    if report["covered_by"][j]:
        remarks.append(f"covered by {shortened(report['covered_by'][j])}")
    if report["status"][j] == "kept" and "frequency" in report and report["frequency"][j] < 1:
        remarks.append(f"in {report['frequency'][j]:.0%} of folds")
    return ", ".join(remarks)
