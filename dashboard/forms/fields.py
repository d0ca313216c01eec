"""Fields that several forms share."""

import re
from collections.abc import Callable, Iterable, Mapping
from typing import Any, TypeVar

from django import forms
from django.http import QueryDict

from dashboard.org.model import Org, Person, Repo, Team
from dashboard.org.roles import NO_ROLE, Role, built_in_role
from dashboard.org.search import nearest

T = TypeVar("T")


def split_names(text: str) -> list[str]:
    return [name for name in re.split(r"[\s,;]+", text) if name]


def whole_number(text: str) -> int:
    """0, which is nobody's id, for anything else."""
    return int(text) if text.isdecimal() and len(text) < 20 else 0


class _PickerWidget(forms.Widget):
    def value_from_datadict(self, data: Mapping[str, Any], files: Any, name: str) -> list[str]:
        """Text left in the search box counts only if nothing is ticked, as without scripts."""
        ticked = data.getlist(name) if isinstance(data, QueryDict) else data.get(name, [])
        return split_names(" ".join(ticked) or data.get(f"{name}_text", ""))


class NamesField(forms.Field):
    """Several names, ticked in a picker or pasted into its search box."""

    widget = _PickerWidget


def unknown_name(name: str, what: str, known: Iterable[str]) -> str:
    near = nearest(name, known)
    hint = f"Did you mean {near}?" if near else "If it is new, refresh first."
    return f"There is no {what} named {name} that you can see. {hint}"


def resolve(
    names: Iterable[str], find: Callable[[str], T | None], complaint: Callable[[str], str]
) -> list[T]:
    found: list[T] = []
    for name in names:
        item = find(name)
        if item is None:
            raise forms.ValidationError("%(text)s", params={"text": complaint(name)})
        if item not in found:
            found.append(item)
    return found


def repos_named(org: Org, names: Iterable[str]) -> list[Repo]:
    known = (repo.name for repo in org.repos.values())
    return resolve(names, org.repo_by_name, lambda name: unknown_name(name, "repository", known))


def team_by_id_or_name(org: Org, text: str) -> Team | None:
    return org.teams.get(whole_number(text)) or org.team_by_slug(text) or org.team_by_name(text)


def teams_named(org: Org, names: list[str]) -> list[Team]:
    if len(names) > 1 and (typed_in_full := org.team_by_name(" ".join(names))):
        return [typed_in_full]
    known = (team.slug for team in org.teams.values())
    return resolve(
        names,
        lambda name: team_by_id_or_name(org, name),
        lambda name: unknown_name(name, "team", known),
    )


def members_named(org: Org, logins: Iterable[str]) -> list[Person]:
    def find(login: str) -> Person | None:
        person = org.person_by_login(login)
        return person if person and not person.outside else None

    known = (person.login for person in org.people.values() if not person.outside)
    return resolve(logins, find, lambda login: unknown_name(login, "member", known))


def role_named(org: Org, name: str) -> Role | None:
    """None stands for no role at all."""
    if name == NO_ROLE:
        return None
    role = org.assignable_roles.get(name) or built_in_role(name)
    if role is None:
        raise forms.ValidationError(f"Choose a role: {', '.join(org.assignable_roles)}.")
    return role
