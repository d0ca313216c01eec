"""Reduces the memory that a decoded organization uses."""

from collections.abc import Hashable
from typing import Any, TypeVar

from msgspec.structs import replace

from dashboard.org.model import Org, Team

H = TypeVar("H", bound=Hashable)


def compact_org(org: Org) -> Org:
    """Return a copy of the organization in which equal values share one object.

    Decoding creates a new object for every role, grant and id.
    """
    seen: dict[Any, Any] = {}

    def intern(value: H) -> H:
        shared: H = seen.setdefault(value, value)
        return shared

    def compact(team: Team) -> Team:
        members = {intern(key): intern(role) for key, role in team.members.items()}
        return replace(
            team,
            settings=replace(
                team.settings,
                privacy=intern(team.settings.privacy),
                notification_setting=intern(team.settings.notification_setting),
            ),
            roster=team.roster and replace(team.roster, members=members),
            grants=team.grants
            and {intern(key): intern(grant) for key, grant in team.grants.items()},
        )

    return replace(
        org,
        people={intern(person.id): person for person in org.people.values()},
        repos={
            intern(repo.id): replace(
                repo, viewer_role=intern(repo.viewer_role), visibility=intern(repo.visibility)
            )
            for repo in org.repos.values()
        },
        teams={team.id: compact(team) for team in org.teams.values()},
    )
