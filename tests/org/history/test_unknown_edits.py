"""A kind of edit that history does not know changes nothing in it."""

from dashboard.org.edits import RemoveFromOrg
from dashboard.org.edits.kind import Subject
from dashboard.org.history import replaying


class UnknownEdit:
    """It is about a person and no team, and predicts their removal, so it looks like one."""

    shows_in_history = False
    team_ids = ()

    def __init__(self, person):
        self.subject = Subject(person=person)
        self.list_updates = RemoveFromOrg(person).list_updates


def test_an_unknown_kind_is_not_taken_for_a_removal_from_the_organization(timeline):
    now, state = timeline.now, timeline.state
    edit, author = UnknownEdit(state.person_by_login("cy")), state.person_by_login("olive")
    logged = replaying.LoggedEdit(1, "change", edit, author, now, "", "", checked=True)
    result = replaying.replay_log(state, [logged], (now, now), None)
    assert result.entries == []
    assert result.state == state
    assert replaying.apply_recent_edits(state, [logged]) == state
    assert not (replaying.lags_behind_edits(state, [logged]))
