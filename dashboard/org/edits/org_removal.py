"""Removing someone from the organization, or revoking their invitation to join it."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence

from dashboard.org import edits
from dashboard.org.access import permissions
from dashboard.org.access.access_lists import group_sources_by_repo
from dashboard.org.access.access_sources import iter_org_wide_sources
from dashboard.org.access.collaborator_access import list_invitations_sent_by
from dashboard.org.edits.kind import (
    EditKind,
    Phase,
    PreviewNeeds,
    Refusal,
    RefusalKind,
    Subject,
    refuse_as_changed,
)
from dashboard.org.model import INVITED, Org, Person
from dashboard.org.roles import NO_ROLE, WRITE, covers
from dashboard.org.updates import needs
from dashboard.org.updates.org_updates import PersonGone, Update
from dashboard.org.wording import Description, Difference, join_names


class RemoveFromOrg(EditKind, frozen=True, tag="remove_from_org"):
    person: Person
    # Stored separately, so that canceling an invitation never removes someone who has accepted.
    invited: bool = False

    @property
    def subject(self) -> Subject:
        return Subject(person=self.person)

    @property
    def alters_access(self) -> bool:
        return not self.invited

    @property
    def shows_in_history(self) -> bool:
        return not self.invited

    @property
    def transitions(self) -> Mapping[str, tuple[object, object]]:
        return {"standing": (INVITED if self.invited else self.person.standing, None)}

    def find_refusal(self, org: Org) -> Refusal | None:
        known, login = org.people.get(self.person.id), self.person.login
        member = known is not None and not known.outside
        if reason := cannot_remove_from_org(org, known or self.person):
            return Refusal(reason)
        if self.invited:
            return refuse_as_changed(f"{login} is a member") if member else None
        if not member:
            return Refusal(f"{login} is not in {org.login}.", ground=RefusalKind.MOOT)
        promoted = known and known.owner and not self.person.owner
        return refuse_as_changed(f"{login} is an owner") if promoted else None

    def list_updates(self, org: Org) -> list[Update]:
        return [PersonGone(self.person)]

    def is_reflected_in(self, org: Org) -> bool:
        person = org.people.get(self.person.id)
        return self.invited or person is None or person.outside

    def cancels_invitation(self, invited: Subject) -> bool:
        theirs = invited.person is not None and invited.person.id == self.person.id
        return theirs and invited.repo_id is None  # An invitation to a repository stays open.

    def describe(self, org: Org) -> Description:
        login, (before, _) = self.person.login, self.transitions["standing"]
        act = f"Cancel the invitation of {login} to" if self.invited else f"Remove {login} from"
        return Description(f"{act} {org.login}", (Difference("Standing", str(before), NO_ROLE),))

    def list_warnings(self, before: Org, after: Org) -> Iterator[str]:
        if self.invited:
            return
        login = self.person.login
        invitees = sorted(
            f"{sent.person.login} to {before.repos[key].name}"
            for key in before.repo_invitations.keys() & before.repos.keys()
            for sent in list_invitations_sent_by(before, key, self.person)
            if sent.inviter_id
        )
        among = f", such as that of {join_names(invitees)}" if invitees else ""
        yield f"GitHub emails {login}, and cancels invitations that they sent{among}."
        if self.person.owner and len(after.owners) == 1:
            yield f"You will be the only owner of {before.login}."

    def plan_undo(self, org: Org) -> Sequence[edits.Edit]:
        return []

    def describe_undo_limits(self, org: Org) -> Iterator[str]:
        login = self.person.login
        if self.invited:
            yield f"The invitation of {login} to join {org.login} cannot be restored."
        else:
            yield (
                f"teamsui cannot undo removing {login} from {org.login}. "
                "For three months an owner can reinstate them on GitHub."
            )

    def get_phase(self, org: Org) -> Phase:
        return Phase.DELETE

    def reads(self, org: Org) -> PreviewNeeds:
        everywhere = any(
            covers(path.grant.role, WRITE) for path in iter_org_wide_sources(org, self.person)
        )
        reached = org.repos.keys() if everywhere else group_sources_by_repo(org, self.person).keys()
        files = needs.for_references(org, () if self.invited else reached, rules=False)
        return PreviewNeeds(others=needs.for_people_access(org, [self.person], org.repos) | files)


def cannot_remove_from_org(org: Org, person: Person) -> str:
    """Return why the viewer cannot remove this person from the organization, or ""."""
    if reason := permissions.cannot_write(org):
        return reason
    if not org.viewer.owner:
        return f"Only an owner can remove someone from {org.login}."
    if person.owner and len(org.owners) < 2:
        return f"{person.login} is the last owner of {org.login}."
    if person.id == org.viewer.id:
        return "You cannot remove yourself here. Ask another owner."
    return ""
