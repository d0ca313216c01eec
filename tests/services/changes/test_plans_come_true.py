"""Random plans on random organizations, held to what the simulator has afterwards."""

from random import Random

import pytest

from dashboard.demo.access import AccessResolver
from dashboard.demo.quirks import Quirks
from dashboard.demo.roles import rank
from dashboard.org.access.access_sources import get_person_role
from dashboard.org.edits import DeleteTeam, SetCollaboratorRole, SetRepoRole
from dashboard.org.model import Settings
from dashboard.org.planning import merging, moving, offboarding
from dashboard.org.planning.preview import Preview
from dashboard.org.roles import role_name
from dashboard.services import accounts
from dashboard.services.changes import drafts
from dashboard.services.snapshots import authorization, refreshing, store
from tests.support.acme import roles_in, state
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


def random_job(random, org):
    """A whole job that is refused nowhere."""
    while True:
        one, other = random.sample(org.tree_order, 2)
        people = [org.people[key] for key in one.members][: random.randint(1, 3)]
        shared = [(r, org.people[k]) for r in org.repos_by_name for k in r.collaborators]
        leaver = random.choice([p for p in org.people_by_login if p.id != org.viewer.id])
        repos = [org.repos[key] for key in one.grants][:2]
        match random.choice(["merge", "merge", "move", "split", "gather", "offboard"]):
            case "merge" if not merging.cannot_merge(org, one, other):
                plan = merging.merge(org, one, other, {}, "write")
            case "move":
                plan = moving.move_people(org, one, other, people, {})
            case "split":
                settings = Settings("Split", parent_id=one.parent_id)
                plan = moving.split(org, one, settings, people, repos, {})
            case "gather":
                plan = moving.plan_collaborators_into_team(org, one, shared[:3], {})
            case _:
                plan = offboarding.offboard(org, leaver, from_org=random.random() < 0.5)
        preview = Preview(org, plan.edits)
        if preview.steps and len(preview.accepted) == len(preview.steps):
            return preview


@pytest.fixture
def applied(github, request):
    random = Random(request.param)
    github.flavour = ["cloud", "ghes-3.14"][request.param // 2 % 2]
    make = random_job if request.param % 2 else random_plan
    world = github.world = random_world(random)
    github.quirks = Quirks(
        graphql_lists_inherited=random.random() < 0.5, lists_org_role_grants=random.random() < 0.5
    )
    signed_in = accounts.sign_in(github.token("olive"))
    preview = make(random, refreshing.sync_now(authorization.authorize_snapshot(signed_in, "acme")))
    start = state(world) | {None: {"repos": individual_grants(world)}}, roles_in(world)
    change = drafts.create_draft(signed_in, preview)
    drafts.confirm_draft(change, preview)
    assert [(row.summary, row.message) for row in change.rows.all() if not row.succeeded] == []
    return preview, change, start


def list_held_roles(world, person_id, repo_id):
    teams = AccessResolver(world).reach(world.users[person_id])
    return [
        world.repos[repo_id].collaborators.get(person_id),
        *(t.repos.get(repo_id) for t in teams),
    ]


def current(change):
    return store.load(authorization.authorize_snapshot(change.sign_in, "acme"))


@pytest.mark.parametrize("applied", seeds(80), indirect=True)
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
            shift = shifts[key]
            expected = None if shift.through.endswith("visibility") else shift.after
            if shift in impact.gains and not expected.built_in:
                # GitHub reports only the strongest role, and a custom one can be gained under it.
                assert str(expected) in list_held_roles(github.world, *key)
            else:
                assert role == role_name(expected)
    if any(isinstance(edit, DeleteTeam) and edit.merged_into for edit in preview.edits):
        assert all(
            rank(github.world, held[key]) >= rank(github.world, role)
            for key, role in roles_before.items()
            if role != "none"
        )
        assert not impact.losses
    assert sorted(team.name for team in preview.after.teams.values()) == sorted(state(github.world))

    # With hidden grants read again, the snapshot is exact even where the preview could not be.
    org = current(change)
    known = {
        (p.id, r.id): role_name(get_person_role(org, p, r))
        for p in org.people.values()
        for r in org.repos.values()
    }
    assert known == {key: held[key] for key in known}


@pytest.mark.parametrize("applied", seeds(80, first=100), indirect=True)
def test_undo_restores_all_that_it_does_not_say_it_cannot(github, applied):
    first_preview, change, (start, _) = applied
    original = first_preview.before
    plan = drafts.plan_change_undo(change, current(change))
    preview = Preview(current(change), plan.edits)
    if plan.edits:
        undoing = drafts.create_draft(change.sign_in, preview)
        drafts.confirm_draft(undoing, preview)
        assert [(row.summary, row.message) for row in undoing.rows.all() if not row.succeeded] == []

    if first_preview.leaver:
        assert plan.edits == []
        assert first_preview.leaver.id not in github.world.members
        return
    end = state(github.world) | {None: {"repos": individual_grants(github.world)}}
    hidden = list(hidden_grants(change))
    assert bool(hidden) == any("because GitHub hid it" in note for note in plan.notes)
    excused = [
        row.edit
        for row in change.rows.all()
        if "base permission" in " ".join(row.edit.describe_undo_limits(original))
    ]
    for team_id, key in [*hidden, *((0, (e.repo_id, e.person.id)) for e in excused)]:
        for side in (start, end):
            if team_id:
                side[original.teams[team_id].name]["repos"].pop(original.repos[key].name, None)
            else:
                side[None]["repos"].pop(key, None)
    assert end == start


def individual_grants(world):
    """An outsider's grant comes back as an invitation."""
    return {
        (repo.id, key): getattr(held, "role", held)
        for repo in world.repos.values()
        for key, held in (repo.collaborators | repo.invitations).items()
    }


def hidden_grants(change):
    """The grants that were replaced or deleted without their level ever being known."""
    for edit in (row.edit for row in change.rows.all()):
        if isinstance(edit, SetRepoRole) and edit.before and not edit.before.exact:
            yield edit.team_id, edit.repo_id
        if isinstance(edit, SetCollaboratorRole) and edit.before and not edit.before.exact:
            yield 0, (edit.repo_id, edit.person.id)
        for record in getattr(edit, "lost", ()):
            yield from ((record.id, key) for key, grant in record.grants.items() if not grant.exact)
