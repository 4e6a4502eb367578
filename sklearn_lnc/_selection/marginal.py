"""What each candidate tells about the target by itself."""

from typing import NamedTuple

import numpy as np

from .._formulas.chance import chance_score
from .._regression.screen import Pass, Screening
from .._regression.stepwise import Stepwise
from .._typing import Floats, Groups, Mask
from .design_effects import allowing_for, design_effects
from .targets import Sample


class Marginal(NamedTuple):
    """Each array has shape (n_candidates,)."""

    scores: Floats  # by the pair estimate
    scores_per_row: Floats  # the same, times the share of rows on which it has a value
    is_usable: Mask  # whether it varies, has enough rows, and is no counter of time
    first_screen: Pass  # of its basis functions, as if the rows were independent
    screening: Screening  # the same, allowing for related rows
    design_effects: Floats
    noise: float  # about two standard errors of a weak score
    is_unexplained: Mask  # whether its score is clearly more than its basis functions explain

    @classmethod
    def of(cls, sample: Sample, members: Groups, search: Stepwise) -> "Marginal":
        """``search`` must have no picks yet."""
        first_screen, effects = search.screen.new_pass(), design_effects(search)
        plain = first_screen.screening
        screening = allowing_for(plain, effects, search.n_rows)
        firsts = [group[0] for group in members]
        can_serve = ~(sample.has_too_few_rows | sample.reading.time_counters)
        scores, is_scored = sample.scores[firsts], can_serve[firsts]
        per_row = scores * sample.shares_present[firsts]
        for j, group in enumerate(members):
            if len(group) > 1:
                scores[j] = max(sample.scores[group].max(), screening.gains[j])
                per_row[j] = scores[j] * sample.shares_present[group].max()
                is_scored[j] = can_serve[group].any()
        noise = chance_score(len(sample.population))
        is_unexplained = (per_row > plain.gains + 2 * noise) & (len(sample.y) == 1)
        is_usable = search.is_open & is_scored
        return cls(
            scores, per_row, is_usable, first_screen, screening, effects, noise, is_unexplained
        )

    @property
    def plain(self) -> Screening:
        return self.first_screen.screening

    @property
    def by_score(self) -> list[int]:
        """The candidates from the best score down, and the unusable ones last."""
        return np.lexsort([-self.scores, ~self.is_usable]).tolist()

    @property
    def steady_scores(self) -> Floats:
        """The model's gains, as far as they lie within the sampling error of the scores."""
        leeway = self.noise / self.design_effects  # a clustered candidate's gain is no steadier
        scores = self.scores_per_row
        return np.clip(self.screening.gains, scores - leeway, scores + leeway)
