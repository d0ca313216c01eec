"""Decoding makes a new object of every role, grant and id. This has equal ones share one."""

from collections.abc import Hashable
from typing import Any, TypeVar

from msgspec.structs import replace

from dashboard.org.model import Org, Team

H = TypeVar("H", bound=Hashable)


def compacted(org: Org) -> Org:
    seen: dict[Any, Any] = {}

    def one(value: H) -> H:
        shared: H = seen.setdefault(value, value)
        return shared

    def compact(team: Team) -> Team:
        members = {one(key): one(role) for key, role in team.members.items()}
        return replace(
            team,
            settings=replace(
                team.settings,
                privacy=one(team.settings.privacy),
                notification_setting=one(team.settings.notification_setting),
            ),
            roster=team.roster and replace(team.roster, members=members),
            grants=team.grants and {one(key): one(grant) for key, grant in team.grants.items()},
        )

    return replace(
        org,
        people={one(person.id): person for person in org.people.values()},
        repos={
            one(repo.id): replace(
                repo, viewer_role=one(repo.viewer_role), visibility=one(repo.visibility)
            )
            for repo in org.repos.values()
        },
        teams={team.id: compact(team) for team in org.teams.values()},
    )
