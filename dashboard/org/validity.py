"""Edits that GitHub would refuse, or accept to no effect, caught before anything is sent."""

from enum import StrEnum

from msgspec import Struct

from dashboard.org import authority
from dashboard.org.access import Kind, cell, grants_known
from dashboard.org.edits import (
    CreateTeam,
    DeleteTeam,
    Edit,
    SetMembership,
    SetProjectRole,
    SetRepoRole,
    Timed,
    UpdateTeam,
    membership,
)
from dashboard.org.model import INVITED, Certainty, Grant, Org, Person, Repo, Settings, Team
from dashboard.org.projects import project_cell
from dashboard.org.roles import PROJECT_ROLES, Role, role_name, strength
from dashboard.org.wording import listed


class Ground(StrEnum):
    REFUSED = "refused"
    CHANGED = "changed"  # What the edit was to replace is no longer there.
    MOOT = "moot"  # What it asks for is already so.


class Refusal(Struct, frozen=True):
    reason: str
    field: str = ""
    ground: Ground = Ground.REFUSED


def refusal(org: Org, edit: Edit) -> Refusal | None:
    if isinstance(edit, CreateTeam):
        return (
            _because(authority.cannot_create(org))
            or _bad_settings(org, None, edit.settings)
            or _parent_of_others(org, edit.settings)
        )
    team = org.teams.get(edit.team_id)
    if team is None and edit.team_id < 0:
        return Refusal("The team that this needs will not be created.")
    if team is None:
        return Refusal("The team no longer exists.", ground=Ground.CHANGED)
    match edit:
        case UpdateTeam():
            return _because(authority.cannot_edit(org, team)) or _bad_update(org, team, edit)
        case DeleteTeam():
            return _because(authority.cannot_delete(org, team)) or _bad_deletion(org, team, edit)
        case SetRepoRole():
            return _bad_grant(org, team, edit)
        case SetProjectRole(after=None) if _set_but_unlisted(org, edit):
            return _because(authority.cannot_share(org, org.projects[edit.project_key]))
        case SetProjectRole():
            return _because(cannot_set_project_role(org, team, edit.project_key, edit.after))
        case SetMembership():
            return _bad_membership(org, team, edit)


def unchanged_since(known: Grant | None, seen: Grant | None) -> bool:
    """A grant whose level GitHub hides cannot be seen to have changed."""
    return known == seen or any(grant and not grant.exact for grant in (known, seen))


def bulk_refusal(org: Org, edit: Edit) -> Refusal | None:
    """An organisation role puts a team on every repository, where sweeps would catch it."""
    if not isinstance(edit, SetRepoRole) or edit.even_if_masked:
        return None
    team = org.teams[edit.team_id]
    held = cell(org, team, edit.repo_id)
    if held.is_own or held.inherited is None or held.inherited.kind is not Kind.ORG_ROLE:
        return None
    return Refusal(
        f"{team.name} has {held.role} through {held.inherited.source}, so bulk changes skip it."
    )


def cannot_be_parent(org: Org, team: Team | None, parent: Team) -> str:
    if parent.secret:
        return f"{parent.name} is secret, and a secret team cannot have child teams."
    if parent.enterprise:
        return f"{parent.name} is an enterprise team, and those cannot have child teams."
    if team and any(above.id == team.id for above in org.lineage(parent)):
        return f"{team.name} cannot go under itself or one of its own child teams."
    return ""


def cannot_set_role(org: Org, team: Team, repo: Repo, role: Role | None) -> str:
    if not grants_known(org, team):
        return f"The repositories of {team.name} are not loaded. Refresh, then try again."
    held = cell(org, team, repo.id)
    source = held.inherited
    if role is None:
        if held.own and held.own.certainty is not Certainty.POSSIBLE:
            return authority.cannot_revoke(org, team, repo)
        if source is None:
            return f"{team.name} has no access to {repo.name}."
    elif held.is_own and role == held.role:
        return f"{team.name} already has {role} on {repo.name}."
    elif source is None or role.strength >= strength(held.floor) + (not held.is_own):
        return authority.cannot_grant(org, repo)
    if source.kind is Kind.ORG_ROLE:
        return (
            f"{team.name} has {held.floor} on every repository through {source.source}. "
            "An owner changes that in the organisation's settings on GitHub."
        )
    return (
        f"{team.name} inherits {held.floor} on {repo.name} from {source.source}. Change it there."
    )


def cannot_set_project_role(org: Org, team: Team, key: str, role: str | None) -> str:
    project = org.projects.get(key)
    if project is None:
        return "The project no longer exists."
    if team.enterprise and not project.classic:
        return "GitHub's API cannot add an enterprise team to a project."
    if team.projects is None:
        return f"The projects of {team.name} are not loaded. Refresh, then try again."
    held = project_cell(org, team, project)
    if role and held.own == role:
        return f"{team.name} already has {role} on {project.title}."
    if role is None and not (held.own or held.via):
        return f"{team.name} has no access to {project.title}."
    if held.via and role is None and not held.own:
        return f"{team.name} inherits {project.title} from {held.via.name}. Change it there."
    if held.via and role and held.floor in PROJECT_ROLES:
        lowest = PROJECT_ROLES.index(held.floor) + (not held.own)
        if PROJECT_ROLES.index(role) < lowest:
            return (
                f"{team.name} inherits {held.floor} on {project.title} from {held.via.name}. "
                "Change it there."
            )
    return authority.cannot_share(org, project)


def cannot_set_membership(
    org: Org, team: Team, person: Person, before: str | None, role: str | None
) -> str:
    if reason := authority.cannot_change_members(org, team):
        return reason
    if team.roster is None:
        return f"The members of {team.name} are not loaded. Refresh, then try again."
    if role is None:
        return "" if before else f"{person.login} is not a direct member of {team.name}."
    if before == INVITED:
        return f"{person.login} has been invited already, and has yet to accept."
    if before and person.owner:
        return f"{person.login} is an owner, and GitHub makes owners maintainers of their teams."
    if before == role:
        return f"{person.login} is already a {role} of {team.name}."
    if person.outside and org.enterprise_server:
        return f"{person.login} is not in {org.login}. An owner adds them to it on GitHub first."
    if person.outside and not org.viewer.owner:
        return f"{person.login} is not in {org.login}, and only an owner can invite people."
    return ""


def _because(reason: str, field: str = "") -> Refusal | None:
    return Refusal(reason, field) if reason else None


def _changed(how: str) -> Refusal:
    return Refusal(
        f"Someone changed this meanwhile: {how} now. Check it first.", ground=Ground.CHANGED
    )


def _moot(reason: str, edit: Timed) -> Refusal:
    hint = " Its end time is changed under Changes, Temporary access." if edit.replaces else ""
    return Refusal(reason + hint, ground=Ground.MOOT)


def _lacks_its_end_time(edit: Timed, *, differed: bool) -> bool:
    """The role has arrived since it was asked for, perhaps by an earlier try."""
    return differed and edit.until is not None and edit.replaces is None


def _bad_deletion(org: Org, team: Team, edit: DeleteTeam) -> Refusal | None:
    agreed = set(edit.descendant_ids)
    others = [below.name for below in org.subtree(team)[1:] if below.id not in agreed]
    return _changed(f"{listed(others)} would be deleted with {team.name}") if others else None


def _set_but_unlisted(org: Org, edit: SetProjectRole) -> bool:
    """Only an undo knows a role on a current project, and GitHub may not list what it set."""
    project = org.projects.get(edit.project_key)
    return project is not None and not project.classic and edit.before in PROJECT_ROLES


def _bad_grant(org: Org, team: Team, edit: SetRepoRole) -> Refusal | None:
    repo = org.repos.get(edit.repo_id)
    if repo is None:
        return Refusal("The repository no longer exists.", ground=Ground.CHANGED)
    reason = cannot_set_role(org, team, repo, edit.after)
    if not grants_known(org, team):
        return Refusal(reason)
    held = cell(org, team, repo.id)
    wanted = Grant(edit.after) if edit.after else None
    if held.own == wanted and _lacks_its_end_time(edit, differed=edit.before != wanted):
        return _because(authority.cannot_grant(org, repo))
    if held.own == wanted and (edit.after or edit.before or not held.role):
        return _moot(reason, edit)
    if not unchanged_since(held.own, edit.before):
        return _changed(f"{team.name} has {role_name(held.role)} on {repo.name}")
    if edit.even_if_masked and edit.after:
        reason = authority.cannot_grant(org, repo)
    return _because(reason)


def _bad_membership(org: Org, team: Team, edit: SetMembership) -> Refusal | None:
    person, held = edit.person, membership(team.roster, edit.person)
    reason = cannot_set_membership(org, team, person, held, edit.after)
    if team.roster is None:
        return Refusal(reason)
    if held == edit.outcome and _lacks_its_end_time(edit, differed=edit.before != held):
        return _because(authority.cannot_change_members(org, team))
    if held == edit.outcome:
        inherits = held is None and edit.before is None and person.id in org.all_members(team)
        return Refusal(reason) if inherits else _moot(reason, edit)
    if held != edit.before:
        return _changed(f"the role of {person.login} in {team.name} is {held or 'none'}")
    if edit.until and person.outside and not reason:
        reason = (
            f"{person.login} would stay in {org.login} after the end time. Invite them without one."
        )
    return _because(reason)


def _bad_update(org: Org, team: Team, edit: UpdateTeam) -> Refusal | None:
    settings = edit.applied_to(team.settings)
    if settings == team.settings:
        return Refusal(f"{team.name} has these settings already.", ground=Ground.MOOT)
    for key, value in edit.changes.items():
        if getattr(team.settings, key) not in (getattr(edit.before, key), value):
            return _changed(
                f"the {key.removesuffix('_id').replace('_', ' ')} of {team.name} is different"
            )
    return _bad_settings(org, team, settings) or (
        _parent_of_others(org, settings) if edit.moves else None
    )


def _parent_of_others(org: Org, settings: Settings) -> Refusal | None:
    parent = org.teams.get(settings.parent_id or 0)
    return _because(authority.cannot_move_under(org, parent), "parent") if parent else None


def _bad_settings(org: Org, team: Team | None, settings: Settings) -> Refusal | None:
    if team is None or settings.name.casefold() != team.name.casefold():
        namesake = org.team_by_name(settings.name)
        if namesake:
            return Refusal(f"There is already a team named {namesake.name}.", "name")
    if settings.privacy == "secret" and settings.parent_id:
        return Refusal(
            "A secret team cannot have a parent. Make it visible, or clear the parent.", "privacy"
        )
    if settings.privacy == "secret" and team and org.children(team):
        return Refusal("A team with child teams cannot be secret. Move them out first.", "privacy")
    if settings.parent_id and (team is None or settings.parent_id != team.parent_id):
        parent = org.teams.get(settings.parent_id)
        if parent is None:
            return Refusal("The parent team no longer exists. Choose another.", "parent")
        return _because(cannot_be_parent(org, team, parent), "parent")
    return None
