"""Notes on what a token could not see, so that pages and exports do not show it as no access."""

from collections.abc import Iterable, Iterator

from dashboard.org import unreported
from dashboard.org.memoization import memoized
from dashboard.org.model import Org, Repo, Stage, Team
from dashboard.org.roles import WRITE, strength
from dashboard.org.updates.details import Detail, get_loaded_ids, get_pending_ids
from dashboard.org.wording import counted, join_names

# Keys of `Org.refusals`, in addition to the kinds of detail.
ORG_ROLES, CUSTOM_ROLES = "org_roles", "custom_roles"


def describe_unknown_teams(org: Org) -> list[str]:
    """Return notes on the teams and team members that are hidden or unknown."""
    notes = []
    if not org.viewer.owner:
        notes.append("Secret teams that you are not in are hidden from you.")
    if unsure := [
        team.name for team in org.teams.values() if team.roster and not team.roster.exact
    ]:
        notes.append(
            f"GitHub did not say whether members of the child teams of {join_names(unsure)} "
            "are also direct members."
        )
    return (
        notes + _describe_withheld(org, "members") + unreported.describe_teams(org.teams.values())
    )


def describe_unknown_grants(org: Org) -> list[str]:
    """Return notes on the teams' repository access that is hidden or unknown."""
    notes = []
    if not org.viewer.owner:
        notes.append("Secret teams you are not in, and repositories you cannot read, are hidden.")
    elif not org.viewer.token_sees_all:
        notes.append("Your token may be limited to some repositories. Any others are left out.")
    if not org.org_roles_known:
        unlisted = "Organization roles, which apply to every repository, could not be loaded."
        notes.append(f"{unlisted} {org.refusals.get(ORG_ROLES, '')}".strip())
    if org.unlisted_teams:
        notes.append(
            f"Some repositories give access to {counted(len(org.unlisted_teams), 'team')} that "
            f"GitHub does not list in {org.login}. That access is not shown."
        )
    if org.strays:
        notes.append(
            f"Teams also have a role on {join_names(org.strays)}, which GitHub does not list in "
            f"{org.login}. That access is not shown."
        )
    return (
        notes
        + _describe_withheld(org, "repositories")
        + unreported.describe_repos(org.repos.values())
    )


def describe_unknown_access(org: Org, repos: Iterable[Repo] | None = None) -> list[str]:
    """Return notes on people's access that is hidden or unknown, for `repos` or for all."""
    notes = describe_unknown_grants(org) + _describe_withheld(org, "members")
    if org.base_permission is None:
        whom = "an owner's token with admin:org" if org.viewer.owner else "owners"
        notes.append(f"The members' base permission is unknown: GitHub shows it only to {whom}.")
    if repos is None:
        notes += _list_unknown_roles(org)
    else:
        repos = list(repos)
        notes += unreported.describe_collaborators(org, repos)
        notes += unreported.describe_invitations(org, repos)
    unseen = _all_without_collaborators(org) if repos is None else _without_collaborators(repos)
    if unseen and org.stage < Stage.COMPLETE:
        notes.append("Direct access is still loading.")
    elif unseen:
        notes += _explain_missing_collaborators(org, unseen)
    return notes


def describe_unknown_collaborators(org: Org, repos: list[Repo]) -> list[str]:
    """Return notes on the access and invitations to these repositories that are unknown."""
    notes = describe_unknown_access(org, repos)
    if unasked := [repo for repo in repos if repo.id not in org.repo_invitations]:
        why = org.refusals.get(Detail.REPO_INVITATIONS, "") or "Only admins can see them."
        notes.append(f"Invitations to {_describe_repos(unasked)} were not checked. {why}")
    return notes


@memoized("teams")
def describe_load_failures(org: Org, *, in_grants: bool = True) -> list[str]:
    """Return a note for each kind of team data that failed to load. Any note blocks an export."""
    teams = [team for team in org.teams.values() if not _is_withheld(team)]
    parts = {
        "members": [team for team in teams if team.roster is None],
        "repositories": [team for team in teams if team.grants is None and in_grants],
        "custom role names": [team for team in teams if are_role_names_refused(org, team)],
    }
    return [_describe_not_loaded(part, lacking) for part, lacking in parts.items() if lacking]


def are_role_names_refused(org: Org, team: Team) -> bool:
    """Return whether a team's custom role names are unknown because GitHub refused them."""
    asked = not team.roles_named and team.id not in get_pending_ids(org, Detail.ROLE_NAMES)
    return asked and not get_loaded_ids(org, Detail.LISTING).issuperset(team.grants or ())


def _is_withheld(team: Team) -> bool:
    """Return whether GitHub refused an enterprise team's data.

    The team does not belong to the organization, so syncing again would not help.
    """
    return team.enterprise and bool(team.refusal)


@memoized("teams")
def _describe_withheld(org: Org, part: str) -> list[str]:
    lacking = [
        team
        for team in org.teams.values()
        if _is_withheld(team) and (team.roster if part == "members" else team.grants) is None
    ]
    return [_describe_not_loaded(part, lacking)] if lacking else []


def _describe_not_loaded(part: str, teams: list[Team]) -> str:
    reason = next((team.refusal for team in teams if team.refusal), "")
    return (
        f"The {part} of {join_names([team.name for team in teams])} are not loaded. {reason}"
    ).strip()


def _explain_missing_collaborators(org: Org, repos: list[Repo]) -> Iterator[str]:
    asked = [r for r in repos if org.viewer.owner or strength(r.viewer_role) >= WRITE.strength]
    if unasked := len(repos) - len(asked):
        where = _describe_repos(repos) if not asked else counted(unasked, "repository")
        yield f"Direct access to {where} is unknown: you need write access to see it."
    if asked:
        reason = org.refusals.get(Detail.COLLABORATORS, "")
        yield f"Direct access to {_describe_repos(asked)} is not loaded. {reason}".strip()


def _describe_repos(repos: list[Repo]) -> str:
    return repos[0].name if len(repos) == 1 else counted(len(repos), "repository")


def _without_collaborators(repos: Iterable[Repo]) -> list[Repo]:
    return [repo for repo in repos if repo.collaborators is None]


@memoized("repos")
def _list_unknown_roles(org: Org) -> list[str]:
    return unreported.describe_collaborators(org, org.repos.values())


@memoized("repos")
def _all_without_collaborators(org: Org) -> list[Repo]:
    return _without_collaborators(org.repos.values())
