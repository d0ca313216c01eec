"""Setting or removing a team's role on a repository."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import Self

from dashboard.org.access import permissions
from dashboard.org.access.access_sources import (
    SourceKind,
    get_team_access,
    grants_known,
    list_inherited_sources,
    list_possible_roles,
)
from dashboard.org.edits.kind import (
    Phase,
    PreviewNeeds,
    Refusal,
    RefusalKind,
    Subject,
    get_subtree,
    refuse_as_changed,
    refuse_if,
    refuse_missing_team,
    repo_name,
    team_name,
)
from dashboard.org.edits.timed import TimedKind
from dashboard.org.model import Certainty, Grant, Org, Repo, Team
from dashboard.org.roles import ADMIN, BUILT_IN, NO_ROLE, WRITE, Role, any_covers, covers, role_name
from dashboard.org.updates import needs
from dashboard.org.updates.org_updates import GrantsSeen, Update
from dashboard.org.wording import Description

FORKS_LOST = "Private forks that GitHub deleted cannot be restored."


class SetRepoRole(TimedKind, frozen=True, tag="set_repo_role"):
    team_id: int
    repo_id: int
    before: Grant | None
    after: Role | None
    # Set by undo and import, which mean this very grant even where stronger access covers it.
    even_if_masked: bool = False

    @property
    def wanted(self) -> Grant | None:
        """The direct access that the team has after the edit, or None if it is removed."""
        return Grant(self.after) if self.after else None

    @property
    def lowers(self) -> bool:
        """Whether the new role lacks any permission of the old one."""
        return self.before is not None and not covers(self.after, self.before.role)

    @property
    def subject(self) -> Subject:
        return Subject(self.team_id, self.repo_id)

    @property
    def transitions(self) -> Mapping[str, tuple[object, object]]:
        return {"role": (self.before.role if self.before else None, self.after)}

    def find_refusal(self, org: Org) -> Refusal | None:
        team, repo = org.teams.get(self.team_id), org.repos.get(self.repo_id)
        if team is None:
            return refuse_missing_team(self.team_id)
        if repo is None:
            return Refusal("The repository no longer exists.", ground=RefusalKind.CHANGED)
        reason = cannot_set_role(org, team, repo, self.after)
        if not grants_known(org, team):
            return Refusal(reason)
        held = get_team_access(org, team, repo.id)
        if held.own == self.wanted != self.before and self._adds_an_expiry:
            return refuse_if(permissions.cannot_grant(org, repo))
        if held.own == self.wanted and (self.after or self.before or not held.role):
            return self._refuse_as_unchanged(
                reason, may_edit=not permissions.cannot_grant(org, repo)
            )
        if not unchanged_since(held.own, self.before):
            return refuse_as_changed(f"{team.name} has {role_name(held.role)} on {repo.name}")
        if self.even_if_masked and self.after:
            reason = permissions.cannot_grant(org, repo)
        return refuse_if(reason)

    def find_bulk_refusal(self, org: Org) -> Refusal | None:
        """Skip access that comes from an organization role, which covers every repository."""
        team = org.teams[self.team_id]
        held = get_team_access(org, team, self.repo_id)
        source = None if held.is_own or self.even_if_masked else held.inherited
        if source is None or source.kind is not SourceKind.ORG_ROLE:
            return None
        return Refusal(
            f"{team.name} has {held.role} through {source.source}, so bulk changes skip it."
        )

    def list_updates(self, org: Org) -> list[Update]:
        return [GrantsSeen(self.team_id, {self.repo_id: self.wanted})]

    def is_reflected_in(self, org: Org) -> bool:
        team = org.teams.get(self.team_id)
        if team is None or team.grants is None:
            return True
        return may_be_same_grant(team.grants.get(self.repo_id), self.wanted)

    def list_prior_updates(self, org: Org) -> list[Update]:
        if may_be_same_grant((org.teams[self.team_id].grants or {}).get(self.repo_id), self.before):
            return []
        return [GrantsSeen(self.team_id, {self.repo_id: self.before})]

    def describe(self, org: Org) -> Description:
        team = org.teams.get(self.team_id)
        floor = get_team_access(org, team, self.repo_id).floor if team else None
        inherited = f"{floor} (inherited)" if floor else NO_ROLE
        who, where = team_name(org, self.team_id), repo_name(org, self.repo_id)
        return self._build_description(
            f"Give {who} {self.after} on {where}" if self.after else f"Remove {who} from {where}",
            self.before.role.name if self.before and self.before.exact else inherited,
            self.after.name if self.after else inherited,
        )

    def list_warnings(self, before: Org, after: Org) -> Iterator[str]:
        yield from self._warn_of_replaced_expiry(self.after)
        repo = before.repos[self.repo_id]
        if repo.archived:
            yield f"{repo.name} is archived, so GitHub may refuse the change."
        holder = team_name(before, self.team_id)
        replaces_role = self.after and (self.lowers or self.until)
        if replaces_role and self.before and self.before.certainty is Certainty.HIDDEN:
            yield (
                f"{holder} has a direct role on {repo.name} that GitHub hides. It may be as high "
                f"as {self.before.role}, and this replaces it permanently."
            )
        yield from warn_of_lost_custom_role(before, holder, repo, self.before, self.after)

    def needs_preview(self, org: Org, *, warned: bool) -> bool:
        if self.after is None:
            restorable = self.before and self.before.exact and org.repos[self.repo_id].public
            return warned or not restorable
        return warned or self.after == ADMIN

    def build_reversal(self) -> Self | None:
        role = self.before.role if self.before and self.before.exact else None
        edit = type(self)(self.team_id, self.repo_id, self.wanted, role, even_if_masked=True)
        return edit if role or self.after else None

    def describe_undo_limits(self, org: Org) -> Iterator[str]:
        if repo := org.repos.get(self.repo_id):
            if self.before and not self.before.exact:
                yield describe_lost_hidden_role(team_name(org, self.team_id), repo.name)
            if self.after is None and not repo.public:
                yield FORKS_LOST

    def get_phase(self, org: Org) -> Phase:
        return Phase.REVOKE if only_takes_away(self.before, self.after) else Phase.GRANT

    def reads(self, org: Org) -> PreviewNeeds:
        below = get_subtree(org, self.team_id)
        was = self.before.role if self.before else None
        at_stake = self.after is None or (covers(was, WRITE) and not covers(self.after, WRITE))
        uses = needs.for_references(
            org, [self.repo_id] if at_stake else [], rules=self.after is None
        )
        return PreviewNeeds([(team, self.repo_id) for team in below], [self.repo_id], uses)


def set_repo_role(team: Team, repo_id: int, role: Role | None) -> SetRepoRole:
    """Build the edit that gives a team this role on a repository. None removes its access."""
    return SetRepoRole(team.id, repo_id, (team.grants or {}).get(repo_id), role)


def cannot_set_role(org: Org, team: Team, repo: Repo, role: Role | None) -> str:
    """Return why the viewer cannot give a team this role on a repository, or ""."""
    if not grants_known(org, team):
        return f"The repositories of {team.name} are not loaded. Refresh, then try again."
    held = get_team_access(org, team, repo.id)
    source = held.inherited
    if role is None:
        if held.own and held.own.certainty is not Certainty.POSSIBLE:
            return permissions.cannot_revoke(org, team, repo)
        if source is None:
            return f"{team.name} has no access to {repo.name}."
    elif held.is_own and role == held.role:
        return f"{team.name} already has {role} on {repo.name}."
    elif (
        source is None
        or (held.is_own and role == held.floor)
        or not any_covers(
            (path.assured for path in list_inherited_sources(org, team, repo.id)), role
        )
    ):
        return permissions.cannot_grant(org, repo)
    if source.kind is SourceKind.ORG_ROLE:
        return (
            f"{team.name} has {held.floor} on every repository through {source.source}. "
            "An owner changes that in the organization's settings on GitHub."
        )
    return (
        f"{team.name} inherits {held.floor} on {repo.name} from {source.source}. Change it there."
    )


def only_takes_away(before: Grant | None, after: Role | None) -> bool:
    """Whether replacing a direct role with `after` removes permissions and adds none."""
    had = before.role if before else None
    return after is None or (had != after and covers(had, after))


def unchanged_since(known: Grant | None, seen: Grant | None) -> bool:
    """Whether a direct role is still the one that the user saw. One that GitHub hides counts."""
    return known == seen or any(grant and not grant.exact for grant in (known, seen))


def get_base_strength(role: Role | None) -> int:
    """Return the strength of a role's built-in base role, or 0 for no role."""
    return BUILT_IN[role.base].strength if role else 0


def grants_differ(old: Grant | None, new: Grant | None) -> bool:
    """Return whether two direct roles certainly differ. A hidden one is only an upper bound."""
    if old is None or new is None:
        either = old or new
        return either is not None and either.certainty is not Certainty.POSSIBLE
    if old.exact and new.exact:
        return old.role != new.role
    exact, bound = (old, new) if old.exact else (new, old)
    return (
        exact.exact
        and not have_similar_roles(old, new)
        and get_base_strength(exact.role) > get_base_strength(bound.role)
    )


def have_similar_roles(one: Grant, other: Grant) -> bool:
    """Return whether two grants have the same base role or the same role name.

    GraphQL reports a custom role as its base role, and a new built-in role by name only.
    """
    return one.role.base == other.role.base or one.role.name == other.role.name


def may_be_same_grant(held: Grant | None, wanted: Grant | None) -> bool:
    """Return whether two direct roles could be the same. A custom one can appear as its base."""
    if held and wanted and held.role.base == wanted.role.base:
        return held.role.built_in or wanted.role.built_in or not grants_differ(held, wanted)
    return not grants_differ(held, wanted)


def warn_of_lost_custom_role(
    org: Org, holder: str, repo: Repo, before: Grant | None, after: Role | None
) -> Iterator[str]:
    """Warn where an edit takes away a custom role's extra permissions, or may do so."""
    if before is None or before.certainty is Certainty.POSSIBLE:
        return
    custom = [role for role in list_possible_roles(org, before) if not role.built_in]
    if all(covers(after, role) for role in custom):
        return
    if not before.exact:
        yield (
            f"GitHub hides the direct role of {holder} on {repo.name}. "
            "If it is a custom role, its extra permissions are lost."
        )
    elif after:
        yield (
            f"{holder} loses the extra permissions of the custom role {before.role} on "
            f"{repo.name}, which {after} replaces."
        )


def describe_lost_hidden_role(team: str, repo: str) -> str:
    """Say that undo cannot restore a team's role on a repository, because GitHub hid it."""
    return f"Any direct role of {team} on {repo} cannot be restored, because GitHub hid it."
