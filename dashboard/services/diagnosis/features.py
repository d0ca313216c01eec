"""Which of teamsui's features this token gets, and how to get the rest."""

from collections.abc import Iterator

from dashboard.org.access import authority, blind_spots
from dashboard.org.learning.details import Detail
from dashboard.org.model import Org
from dashboard.org.roles import ADMIN, WRITE, Role, covers
from dashboard.org.wording import counted
from dashboard.services.diagnosis.findings import Finding, Status
from dashboard.services.diagnosis.naming import Naming

OK, LIMITED, UNKNOWN = Status.OK, Status.LIMITED, Status.UNKNOWN
OWNERS_ONLY = "Hidden: GitHub shows this to owners only. Use an owner's token."

Verdict = tuple[Status, str]


def available(org: Org, naming: Naming, *, scoped: bool) -> Iterator[Finding]:
    """A token that is not `scoped` has permissions instead, which GitHub does not list."""
    verdicts = {
        "Teams": _teams(org, naming),
        "Repositories": _repositories(org, scoped),
        "Base permission": _base_permission(org, scoped),
        "Organisation roles": _org_roles(org, naming, scoped),
        "Individual grants": _individual_grants(org, naming),
        "Projects": _projects(org, naming),
        "Changing teams": _changing_teams(org, scoped),
        "Granting access": _granting(org, scoped),
    }
    return (Finding(status, subject, text) for subject, (status, text) in verdicts.items())


def _teams(org: Org, naming: Naming) -> Verdict:
    seen = f"{counted(len(org.teams), 'team')} and {counted(len(org.people), 'person')}."
    if refused := [team for team in org.teams.values() if team.refusal]:
        # An enterprise team is not the organisation's own, so no other token would do better.
        own = [team for team in refused if not team.enterprise]
        first = (own or refused)[0]
        part = "members" if first.roster is None else "repositories or projects"
        text = (
            f"{seen} GitHub withheld part of {counted(len(refused), 'team')}. "
            f"{naming.quote(first.refusal)} That was for the {part} of "
            f"{naming.name('team', first.name)}."
        )
        if own:
            return Status.PROBLEM, f"{text} Exports and plans need a token that can read them all."
        return LIMITED, f"{text} Enterprise teams are managed on GitHub."
    if not org.viewer.owner:
        return LIMITED, f"{seen} Secret teams that you are not in show only to owners."
    return OK, seen


def _repositories(org: Org, scoped: bool) -> Verdict:
    seen = f"{counted(len(org.repos), 'repository')}."
    if not scoped:
        return UNKNOWN, f"{seen} If some are missing, give the token access to all repositories."
    if not org.viewer.token_sees_all:
        return LIMITED, f"{seen} Private ones are hidden: add the repo scope."
    if not org.viewer.owner:
        return LIMITED, f"{seen} Any that you cannot read are hidden."
    return OK, seen


def _base_permission(org: Org, scoped: bool) -> Verdict:
    if org.base_permission is not None:
        return OK, f"Shown. It is {org.base_permission}."
    if not org.viewer.owner:
        return LIMITED, OWNERS_ONLY
    need = (
        "the admin:org scope" if scoped else "the organisation's Administration permission (read)"
    )
    return LIMITED, f"Hidden. It takes {need}."


def _org_roles(org: Org, naming: Naming, scoped: bool) -> Verdict:
    if org.org_roles_known:
        return OK, "Shown."
    if not org.viewer.owner:
        return LIMITED, OWNERS_ONLY
    need = "the admin:org scope" if scoped else "the Custom organization roles permission (read)"
    words = naming.quote(org.refusals.get(blind_spots.ORG_ROLES, ""))
    return LIMITED, f"{words} Where the organisation has them, it takes {need} to see them.".strip()


def _individual_grants(org: Org, naming: Naming) -> Verdict:
    if words := org.refusals.get(Detail.COLLABORATORS):
        need = "the repo scope, or a fine-grained token's Metadata permission"
        return LIMITED, f"Some are hidden. {naming.quote(words)} It takes {need}."
    if org.viewer.owner:
        return OK, "Shown."
    return LIMITED, f"Shown only where you can write: {_holding(org, WRITE)}."


def _projects(org: Org, naming: Naming) -> Verdict:
    return (LIMITED, naming.quote(org.projects_problem)) if org.projects_problem else (OK, "Shown.")


def _changing_teams(org: Org, scoped: bool) -> Verdict:
    maintained = sum(authority.administers(org, team) for team in org.teams.values())
    creating = "" if org.viewer.can_create_teams else " Only owners can create teams."
    limit = (
        f"Only those you maintain: {counted(maintained, 'team')}. "
        f"An owner can make you a maintainer.{creating}"
    )
    return _writing(org, limit, "" if scoped else "Members (write)")


def _granting(org: Org, scoped: bool) -> Verdict:
    if scoped and not (org.viewer.token_sees_all or authority.cannot_write(org)):
        return LIMITED, "Not to private repositories: add the repo scope."
    limit = f"Only where you are an admin: {_holding(org, ADMIN)}. Elsewhere, ask an admin."
    return _writing(org, limit, "" if scoped else "Administration (write) on the repository")


def _writing(org: Org, limit_of_others: str, permission: str) -> Verdict:
    if reason := authority.cannot_write(org):
        return LIMITED, reason
    reach = "" if org.viewer.owner else limit_of_others
    if permission:
        return UNKNOWN, f"Only a write would tell. The token needs {permission}. {reach}".strip()
    return (LIMITED, reach) if reach else (OK, "Your role and the token's scopes allow it.")


def _holding(org: Org, role: Role) -> str:
    held = sum(covers(repo.viewer_role, role) for repo in org.repos.values())
    return counted(held, "repository")
