"""The page that removes all of a person's access."""

import msgspec
from django.contrib import messages
from django.http import HttpResponse, HttpResponseRedirect
from django.shortcuts import render
from django.views.decorators.http import require_http_methods

from dashboard.org.access import collaborator_access
from dashboard.org.edits import Subject, cannot_remove_from_org
from dashboard.org.model import Org, Person, Stage
from dashboard.org.planning import offboarding
from dashboard.org.wording import counted
from dashboard.services import temporary
from dashboard.views.common import links
from dashboard.views.common.http import Request
from dashboard.views.editing.submitting import submit
from dashboard.views.frame import lazy_loading
from dashboard.views.frame.org_views import org_view
from dashboard.views.people.detail import get_person_or_404

MAX_FOLLOW_UPS = 200


@require_http_methods(["GET", "POST"])
@org_view(Stage.COMPLETE)
def offboard(request: Request, org: Org, login: str) -> HttpResponse:
    person = get_person_or_404(request, org, login)
    url, title = links.person_url(org, person), f"Offboard {person.login}"
    from_org = request.POST.get("remove", "") not in ("", "0", "false", "no") and not person.outside
    refusal = offboarding.cannot_offboard(org, person)
    if refusal := refusal or (cannot_remove_from_org(org, person) if from_org else ""):
        messages.error(request, refusal)
        return HttpResponseRedirect(url)
    lazy_loading.load_if_possible(
        request, offboarding.offboarding_needs(org, person), "offboarding"
    )
    to_do = _list_follow_ups(org, person)
    if request.method == "POST":
        plan = offboarding.offboard(org, person, from_org=from_org)
        leaver = msgspec.to_builtins(person)
        return submit(
            request,
            org,
            plan,
            origin=url,
            title=title,
            always_preview=True,
            leaver_data=leaver,
            to_do=to_do,
        )
    context = {
        "title": title,
        "person": person,
        "subject_id": person.id,
        "url": url,
        "teams": org.teams_of(person.id),
        "repos": org.repos_shared_with(person.id),
        "invited_to": [
            repo for repo, _ in collaborator_access.iter_repo_invitations(org, person.login)
        ],
        "invited_to_join": person.outside
        and collaborator_access.is_invited_to_join(org, person.login),
        "end_times": len(
            temporary.get_subject_expiry_times(request.sign_in.account, org, Subject(person=person))
        ),
        "to_do": to_do,
        "may_remove": not (person.outside or cannot_remove_from_org(org, person)),
        "going_without": lazy_loading.SKIP_LOADING in request.GET,
    }
    return render(request, "people/offboard.html", context)


def _list_follow_ups(org: Org, person: Person) -> list[str]:
    """List what offboarding cannot do, and someone must follow up on."""
    notes = list(offboarding.describe_manual_steps(org, person))
    if org.viewer.owner and (count := temporary.count_expiries_granted_by(org, person)):
        notes.append(
            f"They scheduled {counted(count, 'expiration')}, which their token may no longer be "
            "able to apply. An owner can end that access under Activity > Temporary access."
        )
    if len(notes) > MAX_FOLLOW_UPS:
        return [*notes[:MAX_FOLLOW_UPS], f"And {len(notes) - MAX_FOLLOW_UPS} more."]
    return notes
