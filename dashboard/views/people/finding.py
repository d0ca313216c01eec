"""Looks up the person named in a URL, who may only have a pending invitation."""

from contextlib import suppress

from dashboard.forms.identity import PinnedName, find_invitee, find_person, pin_subject_name
from dashboard.org.access.individuals import is_invited_to_join
from dashboard.org.learning import needs
from dashboard.org.learning.details import Detail
from dashboard.org.model import Org, Person, Standing
from dashboard.org.usernames import NotAPerson
from dashboard.services import snapshots
from dashboard.views.common.http import Request
from dashboard.views.frame import details
from dashboard.views.frame.problems import PageNotFound


def get_person_or_404(request: Request, org: Org, login: str) -> Person:
    """Return the member, collaborator or invitee with this username, or raise a 404 error.

    GitHub lists organization invitees by username only, so on a GET their ID is 0.
    """
    login = pin_subject_name(login, request.POST)
    if person := find_person(org, login) or find_invitee(org, login):
        return person
    if isinstance(login, PinnedName):
        raise PageNotFound(f"Nothing was changed. {login.gone}")
    if not is_invited_to_join(org, login):
        wanted = needs.for_ids(org, Detail.ORG_INVITATIONS, [org.id])
        if (
            len(to_repos := needs.for_ids(org, Detail.REPO_INVITATIONS, org.repos))
            < details.MAX_INLINE_CALLS
        ):
            wanted |= to_repos
        details.load_if_possible(request, wanted, "this page")
    elif request.method == "GET":
        return Person(0, login, standing=Standing.OUTSIDE)
    else:
        with suppress(NotAPerson):
            if person := snapshots.find_user(request.sign_in, login):
                return person
    raise PageNotFound(
        f"{login} is not a member of {org.login}, nor a collaborator that you can see. "
        "If they have just joined, refresh. If they are invited to a repository, open that first."
    )
