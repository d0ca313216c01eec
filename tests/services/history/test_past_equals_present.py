"""Random changes on GitHub and in teamsui between checkpoints. The past must be as it was."""

from datetime import timedelta
from random import Random

import pytest

from dashboard.github.hosts import Host
from dashboard.models import History, SignIn
from dashboard.org.planning.preview import Preview, preview_needs
from dashboard.services import changes, snapshots
from dashboard.services.history import store
from dashboard.services.sync import org_sync
from tests.support.acme import roles_in
from tests.support.clock import Clock
from tests.support.direct_calls import DirectSimulator
from tests.support.history import daily, download, now, rows
from tests.support.random_org import BUILT_IN, random_edit, random_world
from tests.support.seeds import seeds
from tests.support.visitor import Visitor

KINDS = (
    "teams.csv",
    "members.csv",
    "grants.csv",
    "access.csv",
    "collaborators.csv",
    "peribolos.yaml",
)


def change_on_github(random, world, number):
    if not world.teams:
        world.add_team(f"Spare {number}")
    team, repo = (random.choice(list(some.values())) for some in (world.teams, world.repos))
    person = random.choice(sorted(world.members - {world.user("olive").id}))
    roles = [*BUILT_IN, *world.custom_roles]
    match random.choice(["grant"] * 4 + ["member"] * 3 + ["share"] * 2 + [*range(12)]):
        case "grant" if team.repos and random.random() < 0.4:
            del team.repos[random.choice(list(team.repos))]
        case "grant":
            team.repos[repo.id] = random.choice(roles)
        case "member" if team.members and random.random() < 0.5:
            del team.members[random.choice(list(team.members))]
        case "member":
            team.members[person] = random.choice(["member", "maintainer"])
        case "share" if repo.collaborators and random.random() < 0.4:
            del repo.collaborators[random.choice(list(repo.collaborators))]
        case "share":
            who = random.choice([person, world.add_user(f"guest{number}").id])
            repo.collaborators[who] = random.choice(roles)
        case 0:
            world.rename_team(team, f"Called {number}")
        case 1:
            world.rename_repo(repo, f"renamed{number}")
        case 2:
            world.users[person].login = f"Renamed{number}"
        case 3:
            made = world.add_team(f"Made {number}")
            made.members[person], made.repos[repo.id] = "maintainer", random.choice(roles)
        case 4 if len(world.teams) > 7:
            world.delete_team(team)
        case 5:
            team.parent_id = None
        case 6:
            world.owners ^= {person}
        case 7:
            world.remove_member(world.users[person])
        case 8:
            world.members.add(world.add_user(f"joiner{number}").id)
        case 9:
            world.base_permission = random.choice(["none", "read", "write"])
        case 10:
            team.repos[world.add_repo(f"new{number}").id] = "admin"
        case 11 if len(world.repos) > 3:
            world.delete_repo(repo)


def edit_here(random, number):
    signed_in = SignIn.objects.get()
    snapshot = snapshots.authorize_snapshot(signed_in, "acme")
    org = snapshots.load(snapshot)
    if not org.teams:
        return
    edit = random_edit(random, org, number)
    if edit.subject.person and edit.subject.person.outside:
        return  # An invitation is in the present's export, and in no checkpoint.
    org = snapshots.load_details(snapshot, preview_needs(org, [edit]))
    preview = Preview(org, [edit])
    if preview.accepted:
        changes.confirm_draft(changes.create_draft(signed_in, preview), preview)


@pytest.fixture
def scene(db, inline_jobs, settings, monkeypatch, seed):
    random = Random(seed)
    flavour = random.choice(["cloud", "ghes-3.14"])
    with DirectSimulator(random_world(random), flavour=flavour) as simulator:
        settings.GITHUB_HOST = Host.from_url(simulator.url)
        simulator.quirks.graphql_lists_inherited = random.random() < 0.7
        monkeypatch.setattr(org_sync, "FEW_DETAILS", random.choice([0, 20]))
        clock, owner = Clock(monkeypatch), Visitor(simulator, "olive")
        owner.post("history/on/")
        yield random, simulator.world, owner, clock


@pytest.mark.parametrize("seed", seeds(30, quick=2))
def test_every_past_export_equals_the_one_taken_at_the_time(scene):
    random, world, owner, clock = scene
    taken = {}
    for day in range(4):
        for step in range(random.randint(1, 6)):
            if random.random() < 0.3:
                edit_here(random, 10 * day + step)
            else:
                change_on_github(random, world, 10 * day + step)
        clock.advance(timedelta(days=1).total_seconds())
        owner.refresh()
        daily()
        taken[now()] = {kind: download(owner, kind) for kind in KINDS}
    for at, files in taken.items():
        assert {kind: download(owner, f"{kind}?at={at}") for kind in KINDS} == files


@pytest.mark.parametrize("seed", seeds(30, first=100, quick=2))
def test_the_timeline_lists_each_change_once_and_invents_none(scene):
    random, world, owner, clock = scene

    def facts():
        members = {(t.id, key) for t in world.teams.values() for key in t.members}
        grants = {(t.id, key): role for t in world.teams.values() for key, role in t.repos.items()}
        shared = {
            (r.id, key): role for r in world.repos.values() for key, role in r.collaborators.items()
        }
        return members, grants | shared

    ever = [facts()]
    for step in range(14):
        clock.advance(120)
        before, roles, listed = facts(), roles_in(world), len(stored_entries())
        edit_here(random, step) if random.random() < 0.35 else change_on_github(random, world, step)
        clock.advance(120)
        ever.append(after := facts())
        for take in random.choices([owner.refresh, daily], k=2):
            take()
        new = stored_entries()[: len(stored_entries()) - listed]
        lines = [line for entry in new for line in entry.lines]
        moves = [
            (x.team_id, x.person_id) for x in lines if x.kind == "member" and (x.adds or x.removes)
        ]
        assert sorted(moves) == sorted(before[0] ^ after[0])
        for line in (x for x in lines if x.kind in ("grant", "individual")):
            key = (line.team_id, line.repo_id) if line.team_id else (line.repo_id, line.person_id)
            assert len({held.get(key) for _, held in ever}) > 1, line
        if any(roles[key] != role for key, role in roles_in(world).items() if key in roles):
            assert new
    assert len(rows(owner)) == sum(len(entry.lines) for entry in stored_entries())


def stored_entries():
    kept = History.objects.get()
    stored = kept.readings.exclude(entries=None).order_by("-id")
    return [entry for reading in stored for entry in store.unpack_entries(reading.entries)]
