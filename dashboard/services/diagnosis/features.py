"""Checks which of teamsui's features work with a token, and says how to enable the rest."""

from collections.abc import Iterator

from dashboard.org.access import permissions, unknowns
from dashboard.org.model import Org
from dashboard.org.roles import ADMIN, WRITE, Role, covers
from dashboard.org.updates.details import Detail
from dashboard.org.wording import counted
from dashboard.services.diagnosis.check_results import CheckResult, CheckStatus
from dashboard.services.diagnosis.redaction import Redactor

OK, LIMITED, UNKNOWN = CheckStatus.OK, CheckStatus.LIMITED, CheckStatus.UNKNOWN
OWNERS_ONLY = "Hidden: GitHub shows this to owners only. Use an owner's token."

_FeatureStatus = tuple[CheckStatus, str]


def check_features(org: Org, naming: Redactor, *, scoped: bool) -> Iterator[CheckResult]:
    """Yield a result for each feature, saying whether this token can use it.

    `scoped` is false for a token with fine-grained permissions, which GitHub does not list.
    """
    verdicts = {
        "Teams": _check_teams(org, naming),
        "Repositories": _check_repositories(org, scoped),
        "Base permission": _check_base_permission(org, scoped),
        "Organization roles": _check_org_roles(org, naming, scoped),
        "Direct access": _check_collaborators(org, naming),
        "Projects": _check_projects(org, naming),
        "Changing teams": _check_team_editing(org, scoped),
        "Granting access": _check_granting(org, scoped),
    }
    return (CheckResult(status, subject, text) for subject, (status, text) in verdicts.items())


def _check_teams(org: Org, naming: Redactor) -> _FeatureStatus:
    seen = f"{counted(len(org.teams), 'team')} and {counted(len(org.people), 'person')}."
    if refused := [team for team in org.teams.values() if team.refusal]:
        # An enterprise team is not the organization's own, so no other token would do better.
        own = [team for team in refused if not team.enterprise]
        first = (own or refused)[0]
        part = "members" if first.roster is None else "repositories or projects"
        text = (
            f"{seen} GitHub withheld part of {counted(len(refused), 'team')}. "
            f"{naming.quote(first.refusal)} That was for the {part} of "
            f"{naming.name('team', first.name)}."
        )
        if own:
            return (
                CheckStatus.PROBLEM,
                f"{text} Exports and plans need a token that can read them all.",
            )
        return LIMITED, f"{text} Enterprise teams are managed on GitHub."
    if not org.viewer.owner:
        return LIMITED, f"{seen} Secret teams that you are not in show only to owners."
    return OK, seen


def _check_repositories(org: Org, scoped: bool) -> _FeatureStatus:
    seen = f"{counted(len(org.repos), 'repository')}."
    if not scoped:
        return UNKNOWN, f"{seen} If some are missing, give the token access to all repositories."
    if not org.viewer.token_sees_all:
        return LIMITED, f"{seen} Private ones are hidden: add the repo scope."
    if not org.viewer.owner:
        return LIMITED, f"{seen} Any that you cannot read are hidden."
    return OK, seen


def _check_base_permission(org: Org, scoped: bool) -> _FeatureStatus:
    if org.base_permission is not None:
        return OK, f"Shown. It is {org.base_permission}."
    if not org.viewer.owner:
        return LIMITED, OWNERS_ONLY
    need = (
        "the admin:org scope" if scoped else "the organization's Administration permission (read)"
    )
    return LIMITED, f"Hidden. You need {need}."


def _check_org_roles(org: Org, naming: Redactor, scoped: bool) -> _FeatureStatus:
    if org.org_roles_known:
        return OK, "Shown."
    if not org.viewer.owner:
        return LIMITED, OWNERS_ONLY
    need = "the admin:org scope" if scoped else "the Custom organization roles permission (read)"
    words = naming.quote(org.refusals.get(unknowns.ORG_ROLES, ""))
    return LIMITED, f"{words} If the organization has any, you need {need} to see them.".strip()


def _check_collaborators(org: Org, naming: Redactor) -> _FeatureStatus:
    if words := org.refusals.get(Detail.COLLABORATORS):
        need = "the repo scope, or a fine-grained token's Metadata permission"
        return LIMITED, f"Some are hidden. {naming.quote(words)} You need {need}."
    if org.viewer.owner:
        return OK, "Shown."
    return LIMITED, f"Shown only where you can write: {_count_repos_with_role(org, WRITE)}."


def _check_projects(org: Org, naming: Redactor) -> _FeatureStatus:
    return (LIMITED, naming.quote(org.projects_problem)) if org.projects_problem else (OK, "Shown.")


def _check_team_editing(org: Org, scoped: bool) -> _FeatureStatus:
    maintained = sum(permissions.can_manage_team(org, team) for team in org.teams.values())
    creating = "" if org.viewer.can_create_teams else " Only owners can create teams."
    limit = (
        f"Only those you maintain: {counted(maintained, 'team')}. "
        f"An owner can make you a maintainer.{creating}"
    )
    return _check_writing(org, limit, "" if scoped else "Members (write)")


def _check_granting(org: Org, scoped: bool) -> _FeatureStatus:
    if scoped and not (org.viewer.token_sees_all or permissions.cannot_write(org)):
        return LIMITED, "Not to private repositories: add the repo scope."
    repos = _count_repos_with_role(org, ADMIN)
    limit = f"Only where you are an admin: {repos}. Elsewhere, ask an admin."
    return _check_writing(org, limit, "" if scoped else "Administration (write) on the repository")


def _check_writing(org: Org, non_owner_limit: str, permission: str) -> _FeatureStatus:
    """Check a feature that writes to GitHub. `non_owner_limit` says what non-owners can do."""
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
    held = sum(covers(repo.viewer_role, role) for repo in org.repos.values())
    return counted(held, "repository")
