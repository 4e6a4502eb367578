"""The one loop of forward selection."""

from collections.abc import Iterator
from typing import Protocol

from .._parallel import stop_if_interrupted
from .stepwise import Step


class Rule(Protocol):
    """What decides the steps of a search."""

    @property
    def picks(self) -> list[int]: ...

    def propose(self, most_new: int) -> Step | None:
        """Return the next step, of at most ``most_new`` new picks, or None if there is none."""

    def take(self, step: Step) -> None: ...

    def drop_useless(self) -> bool:
        """Drop a pick that later ones have made useless, and tell whether there was one."""


def forward_steps(rule: Rule, limit: int) -> Iterator[Step]:
    """Take and yield steps until there are no more, or ``limit`` picks, and none is useless."""
    while True:
        stop_if_interrupted()
        most_new = limit - len(rule.picks)
        step = rule.propose(most_new) if most_new > 0 else None
        if step is not None:
            rule.take(step)
            yield step
        elif not rule.drop_useless():
            return
