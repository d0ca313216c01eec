"""Removing all of one person's access, and describing what is left."""

from collections.abc import Iterator

from dashboard.org import edits
from dashboard.org.access import collaborator_access, permissions, viewer_access
from dashboard.org.access.access_sources import SourceKind, iter_org_wide_sources
from dashboard.org.edits import Edit, RemoveFromOrg
from dashboard.org.model import Org, Person
from dashboard.org.planning.plans import Plan, sort_edits
from dashboard.org.roles import ADMIN
from dashboard.org.updates import needs
from dashboard.org.updates.details import Detail, DetailKey, get_pending_ids
from dashboard.org.wording import join_names, name_or_count_repos


def cannot_offboard(org: Org, person: Person) -> str:
    """Return why the viewer cannot remove all of this person's access, or ""."""
    if person.id == org.viewer.id:
        return f"You cannot offboard yourself. Ask {'another' if org.viewer.owner else 'an'} owner."
    if not viewer_access.manages_anything(org):
        return "Offboarding is for owners, team maintainers and repository admins."
    return permissions.cannot_write(org)


def offboarding_needs(org: Org, person: Person) -> set[DetailKey]:
    """Return the data that must be loaded from GitHub to plan removing someone's access."""
    wanted = needs.for_people_access(org, [person], org.repos)
    wanted |= needs.for_ids(org, Detail.DEPLOY_KEYS, org.repos)
    wanted |= needs.for_ids(org, Detail.REPO_INVITATIONS, org.repos)
    if person.outside:
        wanted |= needs.for_ids(org, Detail.INVITATIONS, org.teams)
        wanted |= needs.for_ids(org, Detail.ORG_INVITATIONS, [org.id])
    return wanted


def offboard(org: Org, person: Person, *, from_org: bool) -> Plan:
    """Plan removing someone's teams, direct access, invitations and, if asked, membership."""
    teams = [*org.teams_of(person.id), *collaborator_access.list_inviting_teams(org, person.login)]
    invited_to = (repo for repo, _ in collaborator_access.iter_repo_invitations(org, person.login))
    repos = {repo.id: repo for repo in (*org.repos_shared_with(person.id), *invited_to)}
    plan: list[Edit] = [edits.set_collaborator_role(org, r, person, None) for r in repos.values()]
    invited = person.outside and collaborator_access.is_invited_to_join(org, person.login)
    if invited and org.viewer.owner:
        plan.append(RemoveFromOrg(person, invited=True))
    elif from_org and not person.outside:
        # The removal takes them out of synced teams too, which nothing else can.
        open_teams = (
            t for t in teams if t.enterprise or not permissions.cannot_change_members(org, t)
        )
        plan += (edits.set_membership(team, person, None) for team in open_teams)
        plan.append(RemoveFromOrg(person))
    else:
        plan += (edits.set_membership(team, person, None) for team in teams)
    notes = []
    if not (from_org or person.outside):
        role = "an owner, with admin on everything" if person.owner else "a member"
        notes.append(f"{person.login} stays in {org.login} as {role}.")
    if not org.viewer.owner:
        notes.append("They also keep whatever is hidden from you, such as a secret team.")
    return Plan(sort_edits(org, plan), notes)


def describe_manual_steps(org: Org, person: Person) -> Iterator[str]:
    """Yield a note for each kind of access that teamsui cannot remove or could not check."""
    keys = ((repo, key) for repo in org.repos_by_name for key in org.deploy_keys.get(repo.id, ()))
    for repo, key in keys:
        if key.added_by.lower() == person.login.lower():  # It keeps working after they leave.
            can = "read" if key.read_only else "write to"
            yield f"The deploy key “{key.title}” that they added can {can} {repo.name}. Replace it."
    if unasked := [repo.name for repo in org.repos_by_name if repo.id not in org.deploy_keys]:
        yield f"Not checked: deploy keys in {_describe_unchecked_repos(org, unasked)}."
    nameless = (
        org.repos[k].name
        for k, keys in org.deploy_keys.items()
        if not all(x.added_by for x in keys)
    )
    if unknown := sorted(nameless):
        yield f"GitHub does not say who added some deploy keys in {join_names(unknown)}."
    if org.projects or org.projects_problem:
        yield "Not checked: their direct roles on projects, which GitHub does not list."
    answered = org.repo_invitations.keys() - get_pending_ids(org, Detail.REPO_INVITATIONS)
    unasked = [repo.name for repo in org.repos_by_name if repo.id not in answered]
    if unasked:
        yield f"Not checked: invitations to {_describe_unchecked_repos(org, unasked)}."


def describe_remaining_access(org: Org, person: Person) -> list[str]:
    """Describe each kind of access that someone still has."""
    known, left = edits.get_current_person(org, person), []
    for path in (path for path in iter_org_wide_sources(org, known) if not path.teams):
        why = path.source + (", which every member has" if path.kind is SourceKind.BASE else "")
        left.append(f"{path.grant.role.name.capitalize()} on every repository, through {why}.")
    for team in org.teams_of(known.id):
        why = permissions.cannot_change_members(org, team)
        left.append(f"All access of {team.name}, because they are still in it. {why}".strip())
    for repo in org.repos_shared_with(known.id):
        grant = collaborator_access.get_direct_grant(repo, known)
        role = grant.role.name.capitalize() if grant and grant.exact else "A role"
        left.append(f"{role} on {repo.name}, through direct access.")
    if collaborator_access.is_invited_to_join(org, person.login):
        left.append(f"An invitation to join {org.login}, which an owner can cancel.")
    for repo, invitation in collaborator_access.iter_repo_invitations(org, person.login):
        left += [] if invitation.expired else [f"An invitation to {repo.name}."]
    internal = [repo.name for repo in org.repos_by_name if repo.visibility == "internal"]
    if internal and not known.outside:
        left.append(
            f"Read on {join_names(internal)}, as on every internal repository in the enterprise."
        )
    elif internal:
        left.append(
            f"Read on {join_names(internal)}, if they are in another organization of the "
            "enterprise. Its members can read every internal repository."
        )
    if not (left or known.outside):
        left.append(
            f"Everything that members of {org.login} can see, because they are still a member."
        )
    return left


def _describe_unchecked_repos(org: Org, names: list[str]) -> str:
    """Name or count repositories that were not checked, adding if that needs admin access."""
    where = name_or_count_repos(names)
    others = not org.viewer.owner and any(r.viewer_role != ADMIN for r in org.repos.values())
    return f"{where}. GitHub shows those to admins" if others else where
