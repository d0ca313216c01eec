"""Checks which of teamsui's features work with a token, and says how to enable the rest."""

from collections.abc import Iterator

from dashboard.org.access import permissions, unknowns
from dashboard.org.model import Org
from dashboard.org.roles import ADMIN, WRITE, Role, covers
from dashboard.org.updates.details import Detail
from dashboard.org.wording import counted
from dashboard.services.diagnosis.report import CheckResult, CheckStatus, Redactor

OK, LIMITED, UNKNOWN, PROBLEM = CheckStatus
OWNERS_ONLY = "Hidden: GitHub shows this to owners only. Use an owner's token."

_FeatureStatus = tuple[CheckStatus, str]


def check_features(org: Org, redactor: Redactor, *, has_scopes: bool) -> Iterator[CheckResult]:
    """Yield a result for each feature, saying whether this token can use it.

    `has_scopes` is false for a token with fine-grained permissions, which GitHub does not list.
    """
    verdicts = {
        "Teams": _check_teams(org, redactor),
        "Repositories": _check_repositories(org, has_scopes),
        "Base permission": _check_base_permission(org, has_scopes),
        "Organization roles": _check_org_roles(org, redactor, has_scopes),
        "Direct access": _check_collaborators(org, redactor),
        "Projects": _check_projects(org, redactor),
        "Changing teams": _check_team_editing(org, has_scopes),
        "Granting access": _check_granting(org, has_scopes),
    }
    return (CheckResult(status, subject, text) for subject, (status, text) in verdicts.items())


def _check_teams(org: Org, redactor: Redactor) -> _FeatureStatus:
    """Report whether the token can read every team, with its members and repositories."""
    seen = f"{counted(len(org.teams), 'team')} and {counted(len(org.people), 'person')}."
    if refused := [team for team in org.teams.values() if team.refusal]:
        # An enterprise team is not the organization's own, so no other token would do better.
        own = [team for team in refused if not team.enterprise]
        first = (own or refused)[0]
        part = "members" if first.roster is None else "repositories or projects"
        text = (
            f"{seen} GitHub withheld part of {counted(len(refused), 'team')}. "
            f"{redactor.redact(first.refusal)} That was for the {part} of "
            f"{redactor.format_name('team', first.name)}."
        )
        if own:
            return PROBLEM, f"{text} Exports and plans need a token that can read them all."
        return LIMITED, f"{text} Enterprise teams are managed on GitHub."
    if not org.viewer.owner:
        return LIMITED, f"{seen} Secret teams that you are not in show only to owners."
    return OK, seen


def _check_repositories(org: Org, has_scopes: bool) -> _FeatureStatus:
    """Report whether the token can see every repository."""
    seen = f"{counted(len(org.repos), 'repository')}."
    if not has_scopes:
        return UNKNOWN, f"{seen} If some are missing, give the token access to all repositories."
    if not org.viewer.token_sees_all:
        return LIMITED, f"{seen} Private ones are hidden: add the repo scope."
    if not org.viewer.owner:
        return LIMITED, f"{seen} Any that you cannot read are hidden."
    return OK, seen


def _check_base_permission(org: Org, has_scopes: bool) -> _FeatureStatus:
    """Report whether the token can see the organization's base permission."""
    if org.base_permission is not None:
        return OK, f"Shown. It is {org.base_permission}."
    if not org.viewer.owner:
        return LIMITED, OWNERS_ONLY
    if has_scopes:
        return LIMITED, "Hidden. You need the admin:org scope."
    return LIMITED, "Hidden. You need the organization's Administration permission (read)."


def _check_org_roles(org: Org, redactor: Redactor, has_scopes: bool) -> _FeatureStatus:
    """Report whether the token can see who has which organization role."""
    if org.org_roles_known:
        return OK, "Shown."
    if not org.viewer.owner:
        return LIMITED, OWNERS_ONLY
    need = (
        "the admin:org scope" if has_scopes else "the Custom organization roles permission (read)"
    )
    words = redactor.redact(org.refusals.get(unknowns.ORG_ROLES, ""))
    return LIMITED, f"{words} To see any organization roles, you need {need}.".strip()


def _check_collaborators(org: Org, redactor: Redactor) -> _FeatureStatus:
    """Report whether the token can list each repository's collaborators."""
    if words := org.refusals.get(Detail.COLLABORATORS):
        need = "the repo scope, or a fine-grained token's Metadata permission"
        return LIMITED, f"Some are hidden. {redactor.redact(words)} You need {need}."
    if org.viewer.owner:
        return OK, "Shown."
    return LIMITED, f"Shown only where you can write: {_count_repos_with_role(org, WRITE)}."


def _check_projects(org: Org, redactor: Redactor) -> _FeatureStatus:
    """Report whether the token can see the teams' projects."""
    return (
        (LIMITED, redactor.redact(org.projects_problem)) if org.projects_problem else (OK, "Shown.")
    )


def _check_team_editing(org: Org, has_scopes: bool) -> _FeatureStatus:
    """Report which teams the token can change."""
    maintained = sum(permissions.can_manage_team(org, team) for team in org.teams.values())
    creating = "" if org.viewer.can_create_teams else " Only owners can create teams."
    limit = (
        f"Only those you maintain: {counted(maintained, 'team')}. "
        f"An owner can make you a maintainer.{creating}"
    )
    return _check_writing(org, limit, "" if has_scopes else "Members (write)")


def _check_granting(org: Org, has_scopes: bool) -> _FeatureStatus:
    """Report on which repositories the token can give access."""
    if has_scopes and not (org.viewer.token_sees_all or permissions.cannot_write(org)):
        return LIMITED, "Not to private repositories: add the repo scope."
    repos = _count_repos_with_role(org, ADMIN)
    limit = f"Only where you are an admin: {repos}. Elsewhere, ask an admin."
    return _check_writing(
        org, limit, "" if has_scopes else "Administration (write) on the repository"
    )


def _check_writing(org: Org, non_owner_limit: str, permission: str) -> _FeatureStatus:
    """Report whether the token can use a feature that writes to GitHub.

    `non_owner_limit` says what non-owners can do. `permission` is what a fine-grained token needs
    for the feature, or is empty for a token with scopes.
    """
    if reason := permissions.cannot_write(org):
        return LIMITED, reason
    restriction = "" if org.viewer.owner else non_owner_limit
    if permission:
        text = f"Cannot be checked without making a change. The token needs {permission}."
        return UNKNOWN, f"{text} {restriction}".strip()
    if restriction:
        return LIMITED, restriction
    return OK, "Your role and the token's scopes allow it."


def _count_repos_with_role(org: Org, role: Role) -> str:
    """Count the repositories where the user has at least this role, as in "3 repositories"."""
    held = sum(covers(repo.viewer_role, role) for repo in org.repos.values())
    return counted(held, "repository")
