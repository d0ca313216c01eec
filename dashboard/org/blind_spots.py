"""What a token could not see, so that pages and exports never pass it off as no access."""

from collections.abc import Iterable

from dashboard.org.memory import remembered
from dashboard.org.model import Org, Repo, Stage
from dashboard.org.wording import counted, listed


def about_teams(org: Org) -> list[str]:
    notes = []
    if not org.viewer.owner:
        notes.append("Secret teams that you are not in are hidden from you.")
    if unsure := [
        team.name for team in org.teams.values() if team.roster and not team.roster.exact
    ]:
        notes.append(
            f"GitHub would not say whether people in the child teams of {listed(unsure)} "
            "are direct members too."
        )
    return notes


def about_grants(org: Org) -> list[str]:
    notes = []
    if not org.viewer.owner:
        notes.append("Secret teams you are not in, and repositories you cannot read, are hidden.")
    elif not org.viewer.token_sees_all:
        notes.append("Your token may be limited to some repositories. Any others are left out.")
    if not org.org_roles_known:
        notes.append("Organisation roles, which reach every repository, could not be listed.")
    return notes


def about_access(org: Org, repos: Iterable[Repo] | None = None) -> list[str]:
    """For these repositories, or for all of them."""
    notes = about_grants(org)
    if org.base_permission is None:
        notes.append("The base permission of all members is unknown: GitHub shows it to owners.")
    unseen = _all_without_collaborators(org) if repos is None else _without_collaborators(repos)
    if unseen and org.stage < Stage.COMPLETE:
        notes.append("Individual grants are still being read.")
    elif unseen:
        where = unseen[0] if len(unseen) == 1 else counted(len(unseen), "repository")
        notes.append(
            f"Individual grants on {where} are unknown: it takes write access to see them."
        )
    return notes


@remembered("teams")
def gaps(org: Org) -> list[str]:
    """Parts that should have been read and were not. An export refuses to go without them."""
    teams = org.teams.values()
    parts = {
        "members": [team.name for team in teams if team.roster is None],
        "repositories": [team.name for team in teams if team.grants is None],
        "custom role names": [team.name for team in teams if not team.roles_named],
    }
    return [
        f"The {part} of {listed(names)} are not loaded." for part, names in parts.items() if names
    ]


def _without_collaborators(repos: Iterable[Repo]) -> list[str]:
    return [repo.name for repo in repos if repo.collaborators is None]


@remembered("repos")
def _all_without_collaborators(org: Org) -> list[str]:
    return _without_collaborators(org.repos.values())
