"""What each kind of edit tells history, tested without a database or GitHub."""

from datetime import UTC, datetime, timedelta

import pytest
from msgspec.structs import replace

from dashboard.org.edits import (
    ChangeExpiry,
    CreateTeam,
    DeleteTeam,
    RemoveFromOrg,
    SetCollaboratorRole,
    SetMembership,
    SetProjectRole,
    SetRepoRole,
    UpdateTeam,
)
from dashboard.org.history.diffs import diff_states
from dashboard.org.history.entries import build_github_entries
from dashboard.org.history.replaying import (
    LoggedEdit,
    apply_recent_edits,
    credit_senders,
    lags_behind_edits,
    replay_log,
)
from dashboard.org.history.states import EMPTY_STATE
from dashboard.org.model import Grant, Person, Repo, Roster, Settings, Standing, Team
from dashboard.org.roles import ADMIN, READ, WRITE
from dashboard.org.updates.org_updates import CollaboratorSeen, MemberSeen, apply_updates

SYNCED = datetime(2026, 1, 1, tzinfo=UTC)
SENT = SYNCED + timedelta(hours=1)
ANN, BOB, CY = Person(1, "ann", standing=Standing.OWNER), Person(2, "bob"), Person(3, "cy")
GUEST = Person(4, "guest", standing=Standing.OUTSIDE)
WEB = Team(10, "", "web", Settings("Web"), roster=Roster({2: "member"}), grants={20: Grant(WRITE)})
API = Repo(20, "", "api", collaborators={BOB.id: Grant(WRITE)})
STATE = replace(
    EMPTY_STATE,
    base_permission="none",
    teams={WEB.id: WEB},
    repos={API.id: API},
    people={person.id: person for person in (ANN, BOB, CY)},
)


def log(*edits):
    return [
        LoggedEdit(number, f"change-{number}", edit, ANN, SENT, "Web", "api", checked=True)
        for number, edit in enumerate(edits, 1)
    ]


def replay(edit, state=STATE):
    return replay_log(state, log(edit), (SYNCED, SYNCED), None)


@pytest.mark.parametrize(
    "edit",
    [
        CreateTeam(11, Settings("Docs")),
        UpdateTeam(WEB.id, WEB.settings, Settings("Site")),
        DeleteTeam(WEB.id),
        SetRepoRole(WEB.id, API.id, Grant(WRITE), ADMIN),
        SetCollaboratorRole(API.id, BOB, Grant(WRITE), None),
        SetMembership(WEB.id, CY, None, "member"),
        RemoveFromOrg(BOB),
    ],
)
def test_an_edit_is_reflected_only_once_it_is_replayed(edit):
    result = replay(edit)
    assert not edit.is_reflected_in(STATE)
    assert edit.is_reflected_in(result.state)
    assert [entry.source for entry in result.entries] == ["teamsui"]


@pytest.mark.parametrize(
    "edit",
    [
        SetProjectRole(WEB.id, "project", None, "read"),
        ChangeExpiry(WEB.id, None, BOB, "member", None, None),
        RemoveFromOrg(BOB, invited=True),
    ],
)
def test_history_skips_an_edit_that_it_does_not_show(edit):
    assert edit.is_reflected_in(STATE)
    assert replay(edit).entries == []
    assert apply_recent_edits(STATE, log(edit)) == STATE
    assert not lags_behind_edits(STATE, log(edit))


@pytest.mark.parametrize(
    ("edit", "values"),
    [
        (UpdateTeam(WEB.id, Settings("Site"), Settings("App")), ("Web", "Site", "App")),
        (SetRepoRole(WEB.id, API.id, Grant(READ), ADMIN), ("write", "read", "admin")),
        (SetCollaboratorRole(API.id, BOB, Grant(READ), ADMIN), ("write", "read", "admin")),
        (SetMembership(WEB.id, BOB, "maintainer", None), ("member", "maintainer", "none")),
    ],
)
def test_an_unexpected_earlier_value_was_set_on_github(edit, values):
    found = [(e.source, x.before, x.after) for e in replay(edit).entries for x in e.lines]
    assert found == [("github", *values[:2]), ("teamsui", *values[1:])]


def test_the_author_of_a_new_team_becomes_its_maintainer():
    state = replay(CreateTeam(11, Settings("Docs"), (CY,))).state
    assert state.teams[11].members == {ANN.id: "maintainer", CY.id: "maintainer"}


def test_a_new_team_that_is_already_recorded_is_left_alone():
    assert replay(CreateTeam(WEB.id, Settings("Old name"))).state == STATE


TO_TEAM = SetMembership(WEB.id, GUEST, None, "member")
TO_REPO = SetCollaboratorRole(API.id, GUEST, None, WRITE)


@pytest.mark.parametrize(
    ("later", "credited"),
    [
        ([], {"standing": 1, "member": 1, "individual": 2}),
        ([TO_TEAM], {"standing": 3, "member": 3, "individual": 2}),
        ([replace(TO_TEAM, team_id=11)], {"standing": 1, "member": 1, "individual": 2}),
        ([replace(TO_TEAM, after=None)], {"individual": 2}),
        ([replace(TO_REPO, after=None)], {"standing": 1, "member": 1}),
        ([RemoveFromOrg(GUEST, invited=True)], {"individual": 2}),
        ([RemoveFromOrg(BOB)], {"standing": 1, "member": 1, "individual": 2}),
        (
            [ChangeExpiry(0, API.id, GUEST, WRITE, None, None)],
            {"standing": 1, "member": 1, "individual": 2},
        ),
    ],
)
def test_only_an_open_invitation_is_credited_to_its_sender(later, credited):
    member = replace(GUEST, standing=Standing.MEMBER)
    accepted = apply_updates(
        replace(STATE, people=STATE.people | {member.id: member}),
        [MemberSeen(WEB.id, member, "member"), CollaboratorSeen(API.id, member, Grant(WRITE))],
    )
    entries = build_github_entries(diff_states(STATE, accepted, SYNCED, SENT), STATE, accepted)
    entries = credit_senders(entries, log(TO_TEAM, TO_REPO, *later))
    assert {x.kind: x.row_id for entry in entries for x in entry.lines if x.by} == credited
