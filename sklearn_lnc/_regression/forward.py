"""The one loop of forward selection."""

from collections.abc import Iterator
from typing import Protocol

from .._parallel import stop_if_interrupted
from .stepwise import Step


class Rule(Protocol):
    """What decides the steps of a search."""

    @property
    def picks(self) -> list[int]: ...

    def propose(self, room: int) -> Step | None:
        """Return the next step, of at most ``room`` new picks, or None if there is none."""

    def take(self, step: Step) -> None: ...

    def drop_useless(self) -> bool:
        """Drop a pick that later ones have made useless, and tell whether there was one."""


def forward_steps(rule: Rule, limit: int) -> Iterator[Step]:
    """Take and yield steps until there are no more, or ``limit`` picks, and none is useless."""
    while True:
        stop_if_interrupted()
        room = limit - len(rule.picks)
        step = rule.propose(room) if room > 0 else None
        if step is not None:
            rule.take(step)
            yield step
        elif not rule.drop_useless():
            return
