"""Random plans on random organisations, held to what the simulator has afterwards."""

from random import Random

import pytest

from dashboard.demo import access as simulated
from dashboard.demo.quirks import Quirks
from dashboard.org.access.paths import person_role
from dashboard.org.edits import SetRepoRole
from dashboard.org.planning.preview import Preview
from dashboard.org.roles import role_name
from dashboard.services.accounts import sign_ins
from dashboard.services.changes import drafts
from dashboard.services.snapshots import admission, refreshing, store
from tests.support.acme import state
from tests.support.random_org import random_edit, random_world
from tests.support.seeds import seeds

pytestmark = pytest.mark.usefixtures("db", "inline_jobs")


def random_plan(random, org):
    plan = []
    while len(plan) < 6:
        so_far = Preview(org, plan).after
        if len(so_far.teams) < 2:
            break
        plan = Preview(org, [*plan, random_edit(random, so_far, len(plan))]).edits
    return Preview(org, plan)


def roles_in(world):
    return {
        (user.id, repo.id): simulated.user_role(world, user, repo) or "none"
        for user in world.users.values()
        for repo in world.repos.values()
    }


@pytest.fixture
def applied(github, request):
    random = Random(request.param)
    world = github.world = random_world(random)
    github.quirks = Quirks(
        graphql_lists_inherited=random.random() < 0.5, lists_org_role_grants=random.random() < 0.5
    )
    signed_in = sign_ins.sign_in(github.token("olive"))
    preview = random_plan(random, refreshing.read_now(admission.admit(signed_in, "acme")))
    start = state(world), roles_in(world)
    change = drafts.draft(signed_in, preview)
    drafts.confirm(change, preview)
    assert [(row.summary, row.message) for row in change.rows.all() if not row.succeeded] == []
    return preview, change, start


def current(change):
    return store.load(admission.admit(change.sign_in, "acme"))


@pytest.mark.parametrize("applied", seeds(40), indirect=True)
def test_github_ends_up_as_the_preview_said(github, applied):
    preview, change, (_, roles_before) = applied
    impact, held = preview.impact, roles_in(github.world)
    shifts = {
        (p.id, s.repo.id): s for s in impact.gains + impact.losses + impact.kept for p in s.people
    }
    for key, role in held.items():
        if key not in shifts:
            assert role == roles_before[key]
        elif not shifts[key].uncertain:
            assert role == role_name(shifts[key].after)
    assert sorted(team.name for team in preview.after.teams.values()) == sorted(state(github.world))

    # With hidden grants read again, the snapshot is exact even where the preview could not be.
    org = current(change)
    known = {
        (p.id, r.id): role_name(person_role(org, p, r))
        for p in org.people.values()
        for r in org.repos.values()
    }
    assert known == {key: held[key] for key in known}


@pytest.mark.parametrize("applied", seeds(40, first=100), indirect=True)
def test_undo_restores_all_that_it_does_not_say_it_cannot(github, applied):
    first_preview, change, (start, _) = applied
    original = first_preview.before
    plan = drafts.undo_plan(change, current(change))
    preview = Preview(current(change), plan.edits)
    if plan.edits:
        undoing = drafts.draft(change.sign_in, preview)
        drafts.confirm(undoing, preview)
        assert [(row.summary, row.message) for row in undoing.rows.all() if not row.succeeded] == []

    end = state(github.world)
    hidden = list(hidden_grants(change))
    assert bool(hidden) == any("GitHub hid its level" in note for note in plan.notes)
    for team_id, repo_id in hidden:
        for side in (start, end):
            side[original.teams[team_id].name]["repos"].pop(original.repos[repo_id].name, None)
    assert end == start


def hidden_grants(change):
    """The grants that were replaced or deleted without their level ever being known."""
    for edit in (row.edit for row in change.rows.all()):
        if isinstance(edit, SetRepoRole) and edit.before and not edit.before.exact:
            yield edit.team_id, edit.repo_id
        for record in getattr(edit, "lost", ()):
            yield from ((record.id, key) for key, grant in record.grants.items() if not grant.exact)
