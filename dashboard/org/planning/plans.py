"""Building lists of edits, and putting them in an order that is safe to stop in."""

from collections.abc import Iterable, Sequence, Set

from msgspec import Struct

from dashboard.org import edits
from dashboard.org.access.access_sources import combine_roles, iter_team_sources
from dashboard.org.edits import Edit, Phase
from dashboard.org.model import Certainty, Org, Person, Team
from dashboard.org.roles import any_covers
from dashboard.org.wording import join_names


class Plan(Struct, frozen=True):
    """A list of edits, with notes for its preview."""

    edits: list[Edit]
    # What the plan leaves out or cannot do.
    notes: list[str] = []
    # Whether some of what was asked for could not even be compared with GitHub.
    incomplete: bool = False
    # For an undo: the placeholder id of each team that it rebuilds, by the deleted team's id.
    rebuilt_team_ids: dict[int, int] = {}


def sort_edits(org: Org, unordered: Iterable[Edit]) -> list[Edit]:
    """Sort edits so that access is added before any is removed, and parent teams come first.

    Teams that are created or moved must already be listed parents first.
    """
    positions = org.tree_positions

    def place(edit: Edit) -> tuple[int, int]:
        phase = edit.get_phase(org)
        reshapes = phase < Phase.GRANT or phase is Phase.DELETE
        return phase, 0 if reshapes else positions.get(edit.subject.team_id, len(positions))

    return sorted(unordered, key=place)


def copy_grants(org: Org, source: Team, targets: Sequence[Team], temporary: Set[int]) -> Plan:
    """Plan giving other teams the source's direct access, without lowering any of theirs."""
    grants = sorted((source.grants or {}).items(), key=lambda item: org.repos[item[0]].name.lower())
    copies, clashes = [], []
    for target in targets:
        for repo_id, grant in grants:
            if not grant.exact or repo_id in temporary or repo_id in source.untraced:
                continue
            if any_covers(combine_roles(iter_team_sources(org, target, repo_id)), grant.role):
                continue
            edit = edits.set_repo_role(target, repo_id, grant.role)
            if edit.lowers and edit.before and edit.before.certainty is not Certainty.POSSIBLE:
                clashes.append(f"{target.name} on {org.repos[repo_id].name}")
            else:
                copies.append(edit)
    hidden = [
        org.repos[key].name
        for key, grant in grants
        if grant.certainty == "hidden" or key in source.untraced
    ]
    notes = []
    if clashes:
        notes.append(
            f"A team has one role on a repository, so copying would take permissions from "
            f"{join_names(clashes)}. That is not copied."
        )
    if hidden:
        notes.append(
            f"GitHub hides the direct role of {source.name} on "
            f"{join_names(hidden)}. It is not copied."
        )
    if passing := [org.repos[key].name for key, _ in grants if key in temporary]:
        notes.append(f"The role on {join_names(passing)} is temporary, so that is not copied.")
    return Plan(sort_edits(org, copies), notes)


def remove_from_all_teams(org: Org, person: Person) -> Plan:
    """Plan removing someone from every team, while they stay in the organization."""
    removals = [
        edits.set_membership(team, person, None)
        for team in org.tree_order
        if edits.get_team_role(team.roster, person)
    ]
    notes = [f"{person.login} stays in {org.login}, and keeps any direct access."]
    if not org.viewer.owner:
        notes.append("They also stay in any secret team that you cannot see.")
    return Plan(list(removals), notes)
