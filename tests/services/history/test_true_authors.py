"""Random people change a few things over and over, under names that keep changing hands.

The true author of each change comes from comparing the simulator's state before and after each
action, and never from its audit log.
"""

from collections import defaultdict
from random import Random

import pytest
from django.utils import timezone

from dashboard.models import History
from dashboard.org.history.diffs import DiffKind
from dashboard.org.history.filtering import ActivityFilters
from dashboard.org.history.states import EMPTY_STATE
from dashboard.services import history
from tests.support.history import daily
from tests.support.seeds import seeds

ACTORS = ["olive", "olive", "ada", "ben", "cleo", "dan", None]
NAMES = ["red", "green", "blue", "gray", "pink"]
ROLES = ["read", "write", "maintain", "admin"]


@pytest.fixture
def world(world):
    world.teams.clear()
    world.repos.clear()
    world.members = set(world.owners)
    for name in NAMES[:2]:
        world.add_team(name)
        world.add_repo(name)
        world.members.add(world.add_user(name).id)
    return world


def list_facts(world):
    """Return everything that a line can be about, by the line's key."""
    facts = {(DiffKind.STANDING, 0, 0, key): True for key in world.members}
    for team in world.teams.values():
        facts[DiffKind.TEAM, team.id, 0, 0], facts[DiffKind.NAME, team.id, 0, 0] = True, team.name
        facts |= {(DiffKind.MEMBER, team.id, 0, key): role for key, role in team.members.items()}
        facts |= {(DiffKind.GRANT, team.id, key, 0): role for key, role in team.repos.items()}
    for repo in world.repos.values():
        facts[DiffKind.REPO, 0, repo.id, 0], facts[DiffKind.REPO_NAME, 0, repo.id, 0] = (
            True,
            repo.name,
        )
        facts |= {
            (DiffKind.COLLABORATOR, 0, repo.id, key): x for key, x in repo.collaborators.items()
        }
    return facts


class Scene:
    def __init__(self, random, world, keeper, clock):
        self.random, self.world, self.keeper, self.clock = random, world, keeper, clock
        self.people = [world.user(name) for name in NAMES[:2]]
        # What GitHub is not known to do one way or the other.
        self.logs_old_slug, self.logs_values, self.logs_user_ids, self.logs_cascades = (
            random.random() < 0.4 for _ in range(4)
        )
        self.left_with, self.renamed = [], set()
        # By key: when it changed, who did that, and whether that added it.
        self.truth = defaultdict(list)
        self.actor = None

    def act(self):
        self.clock.advance(self.random.choice([1, 5, 20, 200]))
        before, logged = list_facts(self.world), len(self.world.audit_log)
        self.actor = self.random.choice(ACTORS)
        actions = [self.set_member, self.set_grant, self.set_direct_access] * 2
        actions += [self.edit_here, self.leave_or_join, self.rename_user]
        actions += [self.change_team, self.change_repo] * 2
        self.random.choice(actions)()
        self.clock.advance(0.01)
        after, now = list_facts(self.world), timezone.now()
        for entry in self.world.audit_log[logged:]:
            entry["@timestamp"] = int(now.timestamp() * 1000)
        for key in before.keys() | after.keys():
            if before.get(key) != after.get(key):
                self.truth[key].append((now, self.actor, key not in before))
        self.clock.advance(0.01)

    def log(self, action, team=None, repo=None, user=None, **fields):
        names = {"team": team and team.slug, "repo": repo and repo.name}
        names["user"] = user and user.login
        self.world.note(action, self.actor, **{key: name for key, name in names.items() if name})
        self.world.audit_log[-1] |= fields
        if user and self.logs_user_ids:
            self.world.audit_log[-1]["user_id"] = user.id

    def pick(self):
        members = [user for user in self.people if user.id in self.world.members]
        groups = (list(self.world.teams.values()), list(self.world.repos.values()), members)
        return [self.random.choice(group) for group in groups]

    def pick_free_name(self, taken):
        return self.random.choice([name for name in NAMES if name not in taken])

    def set_member(self):
        team, _, user = self.pick()
        role = team.members.pop(user.id, None)
        if role and self.random.random() < 0.5:
            return self.log("team.remove_member", team, user=user)
        team.members[user.id] = "maintainer" if role == "member" else "member"
        action = {None: "add_member", "member": "promote_maintainer"}.get(role, "demote_maintainer")
        return self.log(f"team.{action}", team, user=user)

    def set_role(self, roles, key, actions, **subject):
        role = roles.pop(key, None)
        if role and self.random.random() < 0.3:
            return self.log(actions[2], **subject)
        roles[key] = self.random.choice([other for other in ROLES if other != role])
        fields = {"new_repo_permission": roles[key]} if role and self.logs_values else {}
        return self.log(actions[bool(role)], **subject, **fields)

    def set_grant(self):
        team, repo, _ = self.pick()
        actions = ["add_repository", "update_repository_permission", "remove_repository"]
        self.set_role(team.repos, repo.id, [f"team.{x}" for x in actions], team=team, repo=repo)

    def set_direct_access(self):
        _, repo, user = self.pick()
        actions = ["repo.add_member", "repo.update_member", "repo.remove_member"]
        self.set_role(repo.collaborators, user.id, actions, repo=repo, user=user)

    def edit_here(self):
        self.actor, (team, repo, _) = "olive", self.pick()
        if self.random.random() < 0.5:
            self.checkpoint(self.keeper.refresh)
        role = self.random.choice(ROLES[:3])
        page = self.keeper.post(f"teams/{team.slug}/repos/", repo=repo.name, role=role)
        if page.is_preview and page.has("#apply"):
            self.keeper.apply(page)

    def leave_or_join(self):
        user, world = self.people[0], self.world
        if user.id in world.members and (self.logs_user_ids or user.id not in self.renamed):
            lists = [team.members for team in world.teams.values()]
            lists += [repo.collaborators for repo in world.repos.values()]
            self.left_with = [(roles, roles[user.id]) for roles in lists if user.id in roles]
            for team in world.teams.values():
                if self.logs_cascades and user.id in team.members:
                    self.log("team.remove_member", team, user=user)
            world.remove_member(user)
            self.log("org.remove_member", user=user)
        elif user.id not in world.members:
            world.members.add(user.id)
            restored = self.random.random() < 0.5
            for roles, role in self.left_with if restored else ():
                roles[user.id] = role
            self.log("org.restore_member" if restored else "org.add_member", user=user)

    def rename_user(self):
        """Without ids, the log cannot be followed through a username that no checkpoint saw."""
        user = self.pick()[2]
        if self.logs_user_ids or user.id not in self.renamed:
            user.login = self.pick_free_name({other.login for other in self.people})
            self.renamed.add(user.id)

    def change_team(self):
        team, world, chance = self.pick()[0], self.world, self.random.random()
        name = self.pick_free_name({other.slug for other in world.teams.values()})
        if chance < 0.6:
            old_slug = team.slug
            world.rename_team(team, name)
            self.log("team.rename", team)
            if self.logs_old_slug:
                world.audit_log[-1]["team"] = f"acme/{old_slug}"
        elif len(world.teams) < 3 and (chance < 0.8 or len(world.teams) == 1):
            self.log("team.create", world.add_team(name))
        else:
            world.delete_team(team)
            self.log("team.destroy", team)

    def change_repo(self):
        repo, world, chance = self.pick()[1], self.world, self.random.random()
        name = self.pick_free_name({other.name for other in world.repos.values()})
        if chance < 0.6:
            old_name = repo.name
            world.rename_repo(repo, name)
            self.log("repo.rename", repo=repo, old_name=old_name)
        elif len(world.repos) < 3 and (chance < 0.8 or len(world.repos) == 1):
            self.log("repo.create", repo=world.add_repo(name))
        else:
            world.delete_repo(repo)
            self.log("repo.destroy", repo=repo)

    def checkpoint(self, take=daily):
        """Take a checkpoint, for which the newest entries may not have arrived."""
        log = self.world.audit_log
        count = len(log) - self.random.choice([0, 0, 1, 2])
        self.world.audit_log = log[:count]
        take()
        self.world.audit_log = log
        self.renamed = {user.id for user in self.people if user.id not in self.world.members}

    def list_true_authors(self, line):
        changes = [change for change in self.truth[line.key] if change[0] <= line.found_between[1]]
        added = [change for change in changes if change[2]][-1:] if line.adds else []
        return list(dict.fromkeys(actor for _, actor, _ in [*added, changes[-1]]))


@pytest.mark.parametrize("seed", seeds(40, first=56))
def test_every_author_that_is_named_is_the_true_one(world, clock, keeper, seed):
    scene = Scene(Random(seed), world, keeper, clock)
    for _ in range(3):
        for _ in range(14):
            scene.act()
        scene.checkpoint()
    daily()
    items = history.filter_entries(History.objects.get(), EMPTY_STATE, ActivityFilters())
    found = [
        x for item in items for x in item.diffs if not x.row_id and x.kind is not DiffKind.LOGIN
    ]
    named = [line for line in found if line.by]
    assert [(x.summary, x.authors) for x in named] == [
        (x.summary, scene.list_true_authors(x)) for x in named
    ]
    assert len(named) >= len(found) / 5
