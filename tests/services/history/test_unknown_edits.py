"""A kind of edit that history does not know changes nothing in it."""

from django.utils import timezone

from dashboard.models import History
from dashboard.org.edits import RemoveFromOrg
from dashboard.org.edits.kind import Subject
from dashboard.org.history import replaying
from dashboard.services import history


class UnknownEdit:
    """It is about a person and no team, and predicts their removal, so it looks like one."""

    shows_in_history = False
    team_ids = ()

    def __init__(self, person):
        self.subject = Subject(person=person)
        self.list_updates = RemoveFromOrg(person).list_updates


def test_an_unknown_kind_is_not_taken_for_a_removal_from_the_organization(keeper):
    now = timezone.now()
    state = history.load_past_state(History.objects.get(), now).state
    edit, author = UnknownEdit(state.person_by_login("cy")), state.person_by_login("olive")
    row = replaying.LoggedEdit(1, "change", edit, author, now, "", "", checked=True)
    result = replaying.replay_log(state, [row], (now, now), None)
    assert (result.entries, result.state) == ([], state)
    assert (
        replaying.apply_recent_edits(state, [row]),
        replaying.lags_behind_edits(state, [row]),
    ) == (state, False)
