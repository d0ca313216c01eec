"""Removing all of one person's access, and describing what is left."""

from collections.abc import Iterator

from dashboard.org import edits
from dashboard.org.access import collaborator_access, permissions, viewer_access
from dashboard.org.access.access_sources import SourceKind, iter_org_wide_sources
from dashboard.org.edits import Edit, RemoveFromOrg
from dashboard.org.model import DeployKey, Org, Person, Repo
from dashboard.org.planning.plans import Plan, sort_edits
from dashboard.org.roles import ADMIN
from dashboard.org.updates import needs
from dashboard.org.updates.details import Detail, DetailKey, get_pending_ids
from dashboard.org.wording import counted, join_names


def cannot_offboard(org: Org, person: Person) -> str:
    if person.id == org.viewer.id:
        return f"You cannot offboard yourself. Ask {'another' if org.viewer.owner else 'an'} owner."
    if not viewer_access.manages_anything(org):
        return "Offboarding is for owners, team maintainers and repository admins."
    return permissions.cannot_write(org)


def offboarding_needs(org: Org, person: Person) -> set[DetailKey]:
    wanted = needs.for_people_access(org, [person], org.repos) | needs.for_ids(
        org, Detail.DEPLOY_KEYS, org.repos
    )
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
    if (
        person.outside
        and org.viewer.owner
        and collaborator_access.is_invited_to_join(org, person.login)
    ):
        plan.append(RemoveFromOrg(person, invited=True))
    elif from_org and not person.outside:
        # The removal takes them out of synced teams too, which nothing else can.
        open_teams = (
            t for t in teams if t.enterprise or not permissions.cannot_change_members(org, t)
        )
        plan += [
            *(edits.set_membership(t, person, None) for t in open_teams),
            RemoveFromOrg(person),
        ]
    else:
        plan += (edits.set_membership(team, person, None) for team in teams)
    return Plan(sort_edits(org, plan), list(_notes(org, person, from_org=from_org)))


def deploy_keys_of(org: Org, person: Person) -> list[tuple[Repo, DeployKey]]:
    """Return the deploy keys that someone added. Those keep working after they leave."""
    return [
        (repo, key)
        for repo in org.repos_by_name
        for key in org.deploy_keys.get(repo.id, ())
        if key.added_by.lower() == person.login.lower()
    ]


def describe_manual_steps(org: Org, person: Person) -> Iterator[str]:
    """Yield a note for each kind of access that teamsui cannot remove or could not check."""
    for repo, key in deploy_keys_of(org, person):
        power = "read" if key.read_only else "write to"
        yield f"The deploy key “{key.title}” that they added can {power} {repo.name}. Replace it."
    if unasked := [repo.name for repo in org.repos_by_name if repo.id not in org.deploy_keys]:
        yield f"Not checked: deploy keys in {_where(org, unasked)}."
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
        yield f"Not checked: invitations to {_where(org, unasked)}."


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
            f"Read on {join_names(internal)}, if they are in another "
            "organization of the enterprise. "
            "Its members can read every internal repository."
        )
    if not (left or known.outside):
        left.append(
            f"Everything that members of {org.login} can see, because they are still a member."
        )
    return left


def _notes(org: Org, person: Person, *, from_org: bool) -> Iterator[str]:
    if not (from_org or person.outside):
        standing = "an owner, with admin on everything" if person.owner else "a member"
        yield f"{person.login} stays in {org.login} as {standing}."
    if not org.viewer.owner:
        yield "They also keep whatever is hidden from you, such as a secret team."


def _where(org: Org, names: list[str]) -> str:
    where = join_names(names) if len(names) <= 3 else counted(len(names), "repository")
    others = not org.viewer.owner and any(r.viewer_role != ADMIN for r in org.repos.values())
    return f"{where}. GitHub shows those to admins" if others else where
