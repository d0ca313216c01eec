"""Turns a table of direct repository access into edits. Unlisted access is left alone."""

from dashboard.exchange.exports import tables
from dashboard.exchange.names.lookup import NameLookup
from dashboard.exchange.problems import BadFile, Notes, Problems, UnknownName, describe_omitted
from dashboard.exchange.sheets.headings import ACCESS_REPORT
from dashboard.exchange.sheets.rows import Sheet, SheetEntry
from dashboard.exchange.text import normalize_name
from dashboard.org import edits
from dashboard.org.access.collaborator_access import find_repo_invitation
from dashboard.org.browsing.filters import Filters
from dashboard.org.edits import SetCollaboratorRole
from dashboard.org.model import Org, Person
from dashboard.org.planning.plans import Plan, sort_edits
from dashboard.org.usernames import explain_non_person


def plan_collaborators(org: Org, sheet: Sheet, names: NameLookup) -> Plan:
    if any(entry.login == entry.target == tables.WILDCARD for entry in sheet.entries):
        raise BadFile(ACCESS_REPORT)
    problems, notes = Problems(), Notes()
    firsts: dict[tuple[str, str], tuple[SheetEntry, SetCollaboratorRole | None]] = {}
    for entry in sheet.entries:
        try:
            key, edit = _plan_row(org, entry, names, notes)
        except UnknownName as error:
            problems.add(entry.place, error)
            continue
        first, first_edit = firsts.setdefault(key, (entry, edit))
        if first_edit != edit:
            problems.add(
                entry.place,
                f"{entry.login} and {entry.target} have {entry.role} here, but {first.role} in "
                f"{first.place.lower()}. Keep one of the two.",
            )
    problems.raise_if_any()
    found = [edit for _, edit in firsts.values() if edit and _is_change(org, edit)]
    exported = (row[:2] for row in tables.build_collaborators_table(org, Filters()).rows)
    missing = [" on ".join(key) for key in exported if key not in firsts]
    messages = [*sheet.notes, *notes.all()]
    # If every row is a change, the file is clearly partial, so do not list what it omits.
    if missing and not 0 < len(found) == len(sheet.entries):
        advice = "To remove one, list it with the role none."
        messages.append(f"{describe_omitted('collaborator', missing)} {advice}")
    return Plan(sort_edits(org, found), messages, notes.any_unreadable)


def _plan_row(
    org: Org, entry: SheetEntry, names: NameLookup, notes: Notes
) -> tuple[tuple[str, str], SetCollaboratorRole | None]:
    """Return a row's (username, repository) key, and its edit or None if the row is skipped."""
    repo, person = names.repos.find(entry.target), _find_person(entry, names)
    key, held = (person.login, repo.name), (repo.collaborators or {}).get(person.id)
    if repo.collaborators is None:
        notes.add(
            "unreadable",
            f"GitHub would not list the collaborators on {repo.name}, so its rows were skipped.",
        )
        return key, None
    if normalize_name(entry.role or "") == tables.UNKNOWN:
        if held is None and not find_repo_invitation(org, repo.id, person):
            notes.add(
                "unknown", f"{entry.place}: {key[0]} has no direct access to {key[1]}. Give a role."
            )
        return key, None
    as_held = (
        held and held.exact and normalize_name(entry.role or "") == normalize_name(held.role.name)
    )
    role = held.role if held and as_held else names.role(entry.role or "")
    return key, edits.set_collaborator_role(org, repo, person, role)


def _find_person(entry: SheetEntry, names: NameLookup) -> Person:
    """Return the person that a row names, or raise UnknownName.

    A mistyped username could be a stranger's, so an import never invites an unknown person.
    """
    try:
        return names.anyone.find(entry.login)
    except UnknownName as error:
        invitable = entry.login and not explain_non_person(entry.login, org_login=names.org_login)
        hint = " To invite someone new, use the repository's page." if invitable else ""
        raise UnknownName(f"{error}{hint}") from None


def _is_change(org: Org, edit: SetCollaboratorRole) -> bool:
    """Return whether the edit changes a role or renews an expired invitation."""
    invitation = find_repo_invitation(org, edit.repo_id, edit.person)
    return edit.before != edit.wanted or bool(edit.after and invitation and invitation.expired)
