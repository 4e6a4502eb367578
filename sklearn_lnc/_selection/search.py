"""Pick units by a criterion, until there are enough or nothing more is significant."""

from collections.abc import Iterator

import numpy as np

from .._messages import with_progress
from .._summaries.folds import fitting
from .criteria import PairwiseSearch, stands_out
from .forward import Forward
from .pool import rows_in_use, sample_of
from .review import REVIEWED_CELLS, REVIEWED_ROWS, Review
from .units import Units

_SHORTLIST = 20  # the significant candidates that a pairwise criterion chooses among
_FEWEST_REVIEWED_ROWS = 1000


class Search:
    """``limit`` is the number to pick, or None to stop by significance."""

    def __init__(self, units: Units, limit: int | None, level: float, forced: list[int]) -> None:
        self.picks = list(forced)
        self.is_by_default = False  # whether the only pick is there for want of a better one
        self._units, self._level, self._forced = units, level, forced
        self._must_test, self._limit = limit is None, len(units) if limit is None else limit
        self._by_score = np.lexsort([-units.relevance, units.is_void]).tolist()
        self._forward: Forward | None = None

    def run(self, criterion: str, verbose: int) -> None:
        steps = {"relevance": self._by_relevance, "cmi": self._by_gain}.get(criterion)
        with fitting(1):
            picking = steps() if steps else self._by_pairs(criterion)
            for _ in with_progress(picking, self._limit - len(self.picks), "picks", verbose):
                pass
        self.is_by_default = self._must_test and not self.picks
        wanted, taken = max(len(self.picks), 1) if self._must_test else self._limit, set(self.picks)
        self.picks += [u for u in self._by_score if u not in taken][: wanted - len(self.picks)]

    def stop_reason(self) -> str:
        if self.is_by_default:
            return "No feature is significant; the best is kept."
        if len(self.picks) == len(self._units):
            return "No feature is left."
        if not self._must_test:
            return (
                f"The {self._limit} asked for are picked."
                if self._limit > 1
                else "The one asked for is picked."
            )
        if self._forward is None:
            return f"The next feature's score is not significant at {self._level:g}."
        if not self._forward.has_room:
            return "There are too few rows to judge another feature."
        return f"No feature that is left adds anything significant at {self._level:g}."

    def review(self) -> Review:
        units, picks = self._units, np.array(self.picks)
        n_columns = sum(len(units.members[unit]) for unit in picks)
        most = int(np.clip(REVIEWED_CELLS // n_columns, _FEWEST_REVIEWED_ROWS, REVIEWED_ROWS))
        log_p = None
        if self._forward is not None:
            log_p = np.array([self._forward.log_p.get(unit, 0.0) for unit in self.picks])
        sample = sample_of(units, picks, rows_in_use(units, most))
        names = [units.problem.features.label(j) for j in units.firsts[picks]]
        return Review(
            sample, names, len(units), len(self._forced), units.relevance[picks[0]], log_p
        )

    def _by_relevance(self) -> Iterator[None]:
        for unit in self._by_score:
            if unit in self._forced:
                continue
            n_left = len(self._units) - len(self.picks)
            if len(self.picks) == self._limit or (
                self._must_test and not stands_out(self._units, unit, self._level / n_left)
            ):
                return
            self.picks.append(unit)
            yield

    def _by_gain(self) -> Iterator[None]:
        forward = self._start(Forward(self._units, self._level, self._forced))
        while (n_places := self._limit - len(self.picks)) > 0:
            offers = forward.offers(with_pairs=n_places > 1)
            if not offers:
                return
            is_last = self._must_test and not (
                forward.is_significant(offers[0]) and forward.has_room
            )
            if is_last and self.picks:
                return
            forward.accept(offers[0])
            self.picks = forward.picks
            if is_last:
                self._by_score, self.picks = [*self.picks, *self._by_score], []
                return
            yield

    def _by_pairs(self, criterion: str) -> Iterator[None]:
        forward = Forward(self._units, self._level, self._forced)
        search = PairwiseSearch(self._units, criterion, forward.own_gains())
        for unit in self._forced:
            search.pick(unit)
        if self._must_test:
            self._start(forward)
        while len(self.picks) < self._limit:
            best = self._best_significant(search, forward) if self._must_test else search.best()
            if best is None:
                return
            search.pick(best)
            self.picks = forward.picks if self._must_test else [*self.picks, best]
            yield

    def _start(self, forward: Forward) -> Forward:
        self._forward = forward
        for unit in self._forced:
            forward.force(unit)
        return forward

    @staticmethod
    def _best_significant(search: PairwiseSearch, forward: Forward) -> int | None:
        """Let the criterion choose among the candidates that add to all the picks."""
        offers = filter(forward.is_significant, forward.offers(_SHORTLIST, with_pairs=False))
        by_unit = {forward.units_of(offer)[0]: offer for offer in list(offers)[::-1]}
        best = search.best(sorted(by_unit)) if by_unit and forward.has_room else None
        if best is not None:
            forward.accept(by_unit[best])
        return best
