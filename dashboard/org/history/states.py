"""An organisation as history keeps it, and the stored difference between two such states."""

from collections.abc import Callable, Iterable, Mapping
from datetime import datetime
from typing import TypeVar

from msgspec import Struct
from msgspec.structs import replace

from dashboard.org.model import Grant, Org, OrgRole, Person, Repo, Team, Viewer
from dashboard.org.roles import Role

K = TypeVar("K")
V = TypeVar("V")

# Keys of `State.unknown`. The first four are followed by a team's or a repository's id.
MEMBERS, GRANTS, SHARED, NAMES = "members:", "grants:", "shared:", "names:"
ORG_ROLES, DETAILS = "org_roles", "details"

# Only an owner's readings are kept, and nothing can be changed in the past.
ONLOOKER = Viewer(0, "", owner=True, read_only=True)


class State(Org, frozen=True):
    """A part that its reading could not see holds what was last known, if anything was."""

    # Those parts, each with the time up to which it was known.
    unknown: dict[str, datetime] = {}
    # As an address has it, once the state has been loaded to be shown.
    at: str = ""


class About(Struct, frozen=True):
    id: int
    login: str
    name: str
    enterprise_server: bool
    base_permission: str | None
    custom_roles: tuple[Role, ...]
    org_roles: tuple[OrgRole, ...]
    org_roles_known: bool


class Patch(Struct, omit_defaults=True):
    """Turns one state into another. None removes. Its fields are stored for good."""

    about: About | None = None
    # Without their members, grants and collaborators, which are listed below, one by one.
    teams: dict[int, Team | None] = {}
    repos: dict[int, Repo | None] = {}
    people: dict[int, Person | None] = {}
    members: dict[int, dict[int, str | None]] = {}
    grants: dict[int, dict[int, Grant | None]] = {}
    shared: dict[int, dict[int, Grant | None]] = {}
    unknown: dict[str, datetime | None] = {}

    def follow_with(self, later: "Patch") -> None:
        self.about = later.about or self.about
        self.teams.update(later.teams)
        self.repos.update(later.repos)
        self.people.update(later.people)
        self.unknown.update(later.unknown)
        _update_each(self.members, later.members)
        _update_each(self.grants, later.grants)
        _update_each(self.shared, later.shared)


NOTHING = State(0, "", "", ONLOOKER)


def patch_between(old: State, new: State) -> Patch:
    teams = changed_keys(old.teams, new.teams)
    repos = changed_keys(old.repos, new.repos)

    def cells(
        holders: Iterable[int],
        part: Callable[[State], Mapping[int, K]],
        of: Callable[[K], Mapping[int, V] | None],
    ) -> dict[int, dict[int, V | None]]:
        def held(state: State, key: int) -> Mapping[int, V]:
            return (of(part(state)[key]) or {}) if key in part(state) else {}

        found = ((key, _differing(held(old, key), held(new, key))) for key in holders)
        return {key: differing for key, differing in found if differing}

    return Patch(
        about=_about(new) if _about(new) != _about(old) else None,
        teams=_differing(
            *({k: _bare_team(s.teams[k]) for k in teams if k in s.teams} for s in (old, new))
        ),
        repos=_differing(
            *({k: _bare_repo(s.repos[k]) for k in repos if k in s.repos} for s in (old, new))
        ),
        people=_differing(old.people, new.people),
        members=cells(teams, lambda state: state.teams, lambda team: team.members),
        grants=cells(teams, lambda state: state.teams, lambda team: team.grants),
        shared=cells(repos, lambda state: state.repos, lambda repo: repo.collaborators),
        unknown=_differing(old.unknown, new.unknown),
    )


def built(whole: Patch) -> State:
    """From a patch that starts at nothing. Equal grants and roles come to share one object."""
    about, one = whole.about, dict[object, object]().setdefault
    assert about

    def held(cells: Mapping[int, Mapping[int, V | None]], key: int) -> dict[int, V]:
        return {k: one(v, v) for k, v in cells.get(key, {}).items() if v}  # type: ignore[misc]

    def team_with_contents(team: Team) -> Team:
        roster = team.roster and replace(team.roster, members=held(whole.members, team.id))
        grants = None if team.grants is None else held(whole.grants, team.id)
        return replace(team, roster=roster, grants=grants)

    def repo_with_contents(repo: Repo) -> Repo:
        shared = repo.collaborators is not None and repo.id in whole.shared
        return replace(repo, collaborators=held(whole.shared, repo.id)) if shared else repo

    return State(
        about.id,
        about.login,
        about.name,
        ONLOOKER,
        enterprise_server=about.enterprise_server,
        base_permission=about.base_permission,
        custom_roles=about.custom_roles,
        org_roles=about.org_roles,
        org_roles_known=about.org_roles_known,
        teams={key: team_with_contents(team) for key, team in whole.teams.items() if team},
        repos={key: repo_with_contents(repo) for key, repo in whole.repos.items() if repo},
        people={key: person for key, person in whole.people.items() if person},
        unknown={key: since for key, since in whole.unknown.items() if since},
    )


def as_read(state: State, at: str) -> State:
    """Without the members and grants that were only carried over from an earlier reading."""
    teams, repos = dict(state.teams), dict(state.repos)
    for key in unknown_ids(state, MEMBERS):
        teams[key] = replace(teams[key], roster=None)
    for key in unknown_ids(state, GRANTS):
        teams[key] = replace(teams[key], grants=None)
    for key in unknown_ids(state, SHARED):
        repos[key] = replace(repos[key], collaborators=None)
    return replace(state, teams=teams, repos=repos, at=at)


def unknown_ids(state: State, part: str) -> list[int]:
    return [int(key.removeprefix(part)) for key in state.unknown if key.startswith(part)]


def changed_keys(old: Mapping[K, V], new: Mapping[K, V]) -> list[K]:
    if old is new:
        return []
    gone = [key for key in old if key not in new]
    return gone + [
        k for k, value in new.items() if (was := old.get(k)) is not value and was != value
    ]


def _differing(old: Mapping[K, V], new: Mapping[K, V]) -> dict[K, V | None]:
    return {key: new.get(key) for key in changed_keys(old, new)}


def _update_each(cells: dict[int, dict[int, V]], later: Mapping[int, Mapping[int, V]]) -> None:
    for key, some in later.items():
        cells.setdefault(key, {}).update(some)


def _about(state: State) -> About:
    return About(*(getattr(state, field) for field in About.__struct_fields__))


def _bare_team(team: Team) -> Team:
    roster = team.roster and replace(team.roster, members={})
    return replace(team, roster=roster, grants=team.grants and {})


def _bare_repo(repo: Repo) -> Repo:
    return replace(repo, collaborators=repo.collaborators and {})
