"""Reads that trail writes, as they do when a replica falls behind."""

import re
import time
from collections.abc import Callable
from copy import deepcopy
from dataclasses import dataclass, field, replace

from .messages import Call
from .world import Team, World


def detached(world: World) -> World:
    """A copy whose teams and members can change without touching the original's."""
    return replace(world, teams=deepcopy(world.teams), members=set(world.members))


@dataclass
class Lag:
    """Teams, with their members and grants, read as they were before each recent write."""

    seconds: float = 0.0
    # Only the reads with this in their path trail.
    paths: str = ""
    clock: Callable[[], float] = time.monotonic
    _earlier: list[tuple[float, dict[int, Team]]] = field(default_factory=list)

    def before_write(self, world: World) -> None:
        if self.seconds:
            self._earlier.append((self.clock() + self.seconds, deepcopy(world.teams)))

    def as_read_by(self, call: Call, world: World) -> World:
        now = self.clock()
        self._earlier = [(until, teams) for until, teams in self._earlier if until > now]
        if not (self._earlier and re.search(self.paths, call.path)):
            return world
        return replace(world, teams=self._earlier[0][1])

    def catch_up(self) -> None:
        self._earlier.clear()
