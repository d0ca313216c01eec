"""Pickers for a person's teams and direct access, and for the target of a move or merge."""

from collections.abc import Sequence
from functools import partial

from dashboard.forms.fields import split_names
from dashboard.forms.lookups import find_person, find_repo, find_team
from dashboard.org import edits
from dashboard.org.access import permissions
from dashboard.org.access.collaborator_access import get_direct_grant
from dashboard.org.browsing import search
from dashboard.org.model import Org, Person, Repo, Team
from dashboard.org.roles import ADMIN
from dashboard.org.wording import counted
from dashboard.views.editing.choices import (
    Option,
    Picker,
    build_picker,
    build_selected_options,
    split_pasted_names,
)

Ticked = Sequence[str] | None
PURPOSE = "job"


def teams_for(org: Org, person: Person | None, query: str = "", ticked: Ticked = None) -> Picker:
    def option(team: Team) -> Option:
        role = edits.get_team_role(team.roster, person) if person else None
        return _team_option(org, team, role or "", permissions.cannot_change_members(org, team))

    found = _own_first(org, search.get_team_index(org).find_matches(query))
    chosen = build_selected_options(
        ticked or split_pasted_names(query, found), partial(find_team, org), option, "not found"
    )
    return build_picker(org, person, "team", chosen, found, option, PURPOSE)


def into(org: Org, but: Team | None, query: str = "", ticked: Ticked = None) -> Picker:
    """Build the picker for the team to move or merge into."""

    def option(team: Team) -> Option:
        return _team_option(org, team, "", permissions.cannot_edit(org, team))

    found = _own_first(
        org, [t for t in search.get_team_index(org).find_matches(query) if t is not but]
    )
    if but and not query:  # Its neighbors are the likeliest.
        found.sort(
            key=lambda team: not but.parent_id or but.parent_id not in (team.id, team.parent_id)
        )
    chosen = build_selected_options(ticked or [], partial(find_team, org), option, "not found")
    return build_picker(org, but, "into", chosen, found, option, PURPOSE)


def colleagues(org: Org, but: Person | None, query: str = "", ticked: Ticked = None) -> Picker:
    """Build the picker for the person whose teams are copied."""

    def option(person: Person) -> Option:
        teams = counted(len(org.teams_of(person.id)), "team")
        return Option(person.login, person.login, person.name, teams, id=person.id)

    everyone = search.get_people_index(org).find_matches(query)
    found = [person for person in everyone if person != but and org.teams_of(person.id)]
    chosen = build_selected_options(ticked or [], partial(find_person, org), option, "not found")
    return build_picker(org, but, "like", chosen, found, option, PURPOSE)


def repos_for(org: Org, person: Person | None, query: str = "", ticked: Ticked = None) -> Picker:
    def option(repo: Repo) -> Option:
        detail = "archived" if repo.archived else "public" if repo.public else ""
        refusal = permissions.cannot_grant(org, repo)
        return Option(repo.name, repo.name, detail, _holding(repo, person), refusal, id=repo.id)

    found = search.get_repo_index(org).find_matches(query)
    if not org.viewer.owner:
        found = sorted(found, key=lambda repo: repo.viewer_role != ADMIN)
    chosen = build_selected_options(
        ticked or split_pasted_names(query, found), partial(find_repo, org), option, "not found"
    )
    return build_picker(org, person, "repo", chosen, found, option, PURPOSE)


def people_for(org: Org, repo: Repo | None, query: str = "", ticked: Ticked = None) -> Picker:
    outside = f"not in {org.login}"

    def option(person: Person) -> Option:
        detail = outside if person.outside else person.name
        return Option(person.login, person.login, detail, _holding(repo, person), id=person.id)

    found = search.get_people_index(org).find_matches(query)
    chosen = build_selected_options(
        ticked or split_pasted_names(query, found), partial(find_person, org), option, outside
    )
    if not found and len(typed := split_names(query)) == 1:
        chosen.append(Option(typed[0], typed[0], outside))
    return build_picker(org, repo, "login", chosen, found, option, PURPOSE)


def for_field(org: Org, field: str, subject_id: int, query: str, ticked: Ticked) -> Picker | None:
    if field == "into":
        return into(org, org.teams.get(subject_id), query, ticked)
    if field == "login":
        return people_for(org, org.repos.get(subject_id), query, ticked)
    choose = {"team": teams_for, "like": colleagues, "repo": repos_for}.get(field)
    return choose(org, org.people.get(subject_id), query, ticked) if choose else None


def _team_option(org: Org, team: Team, note: str, refusal: str) -> Option:
    parent = org.parent(team)
    detail = f"in {parent.name}" if parent else ""
    return Option(str(team.id), team.name, detail, note, refusal, id=team.id)


def _own_first(org: Org, teams: Sequence[Team]) -> list[Team]:
    return sorted(teams, key=lambda team: not permissions.can_manage_team(org, team))


def _holding(repo: Repo | None, person: Person | None) -> str:
    grant = get_direct_grant(repo, person) if repo and person else None
    return "" if grant is None else f"has {grant.role if grant.exact else 'access'}"
