"""Looks up the person named in a URL, who may only have a pending invitation."""

from contextlib import suppress

from dashboard.forms.identity import Shown, find_invitee, find_person, subject_named
from dashboard.org.access.individuals import is_invited_to_join
from dashboard.org.learning import needs
from dashboard.org.learning.details import Detail
from dashboard.org.model import Org, Person, Standing
from dashboard.org.usernames import NotAPerson
from dashboard.services import snapshots
from dashboard.views.common.http import Request
from dashboard.views.frame import details
from dashboard.views.frame.problems import Missing


def person_named(request: Request, org: Org, login: str) -> Person:
    """Return the member, collaborator or invitee with this username, or raise a 404 error.

    GitHub lists organization invitees by username only, so on a GET their ID is 0.
    """
    login = subject_named(login, request.POST)
    if person := find_person(org, login) or find_invitee(org, login):
        return person
    if isinstance(login, Shown):
        raise Missing(f"Nothing was changed. {login.gone}")
    if not is_invited_to_join(org, login):
        wanted = needs.of(org, Detail.ORG_INVITATIONS, [org.id])
        if len(to_repos := needs.of(org, Detail.REPO_INVITATIONS, org.repos)) < details.FEW:
            wanted |= to_repos
        details.require_if_possible(request, wanted, "this page")
    elif request.method == "GET":
        return Person(0, login, standing=Standing.OUTSIDE)
    else:
        with suppress(NotAPerson):
            if person := snapshots.find_user(request.sign_in, login):
                return person
    raise Missing(
        f"{login} is not a member of {org.login}, nor a collaborator that you can see. "
        "If they have just joined, refresh. If they are invited to a repository, open that first."
    )
