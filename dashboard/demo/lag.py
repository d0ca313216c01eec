"""Simulates replication lag, where reads return stale data after a write."""

import re
import time
from collections.abc import Callable
from copy import deepcopy
from dataclasses import dataclass, field, replace

from .messages import Call
from .world import World


def copy_world(world: World) -> World:
    """Copy a world, so that its teams, roles and members can change independently."""
    repos = {
        key: replace(
            repo, collaborators=dict(repo.collaborators), invitations=dict(repo.invitations)
        )
        for key, repo in world.repos.items()
    }
    return replace(
        world,
        teams=deepcopy(world.teams),
        repos=repos,
        organization_roles=deepcopy(world.organization_roles),
        members=set(world.members),
        owners=set(world.owners),
        invited=set(world.invited),
        indirect_members=set(world.indirect_members),
        inviters=dict(world.inviters),
    )


@dataclass
class Lag:
    """Makes reads return the teams, members and roles from before each recent write."""

    seconds: float = 0.0
    # Only reads whose path matches this regular expression are stale.
    paths: str = ""
    clock: Callable[[], float] = time.monotonic
    _earlier: list[tuple[float, World]] = field(default_factory=list)

    def before_write(self, world: World) -> None:
        """Keep a copy of the organization, for reads to see until the lag has passed."""
        if self.seconds:
            self._earlier.append((self.clock() + self.seconds, copy_world(world)))

    def get_visible_world(self, call: Call, world: World) -> World:
        """Return the organization as this read sees it, without the writes that still lag."""
        now = self.clock()
        self._earlier = [(until, then) for until, then in self._earlier if until > now]
        if not (self._earlier and re.search(self.paths, call.path)):
            return world
        then = self._earlier[0][1]
        repos = {
            key: replace(repo, collaborators=old.collaborators, invitations=old.invitations)
            for key, repo in world.repos.items()
            for old in [then.repos.get(key, repo)]
        }
        return replace(world, teams=then.teams, repos=repos, members=world.members | then.members)

    def catch_up(self) -> None:
        """Make all earlier writes visible to reads."""
        self._earlier.clear()
