"""Two people make every kind of edit, undo and export, with a fault injected into most."""

import csv
import io
from contextlib import suppress
from datetime import timedelta

from django.utils import timezone
from msgspec.structs import replace

from dashboard.demo.access import AccessResolver
from dashboard.models import Account, Change, Expiry
from dashboard.org import edits
from dashboard.org.browsing.filters import Filters
from dashboard.org.edits import (
    CreateTeam,
    UpdateTeam,
)
from dashboard.org.model import Person, Settings, Standing, Viewer
from dashboard.org.planning import merging, offboarding
from dashboard.org.roles import BUILT_IN
from dashboard.services import access_requests, temporary
from dashboard.services.changes import drafts, expiry_store
from dashboard.services.files import exporting
from dashboard.services.operations import worker
from dashboard.services.snapshots import store
from dashboard.services.sync import one_off
from tests.support.stress.machine import FaultMachine
from tests.support.stress.results import GUESTS, TEMPORARY_ROLES

ORGANIZATION = {
    "login": "acme",
    "owners": ["olive"],
    "members": ["mia", "ann", "bob", *GUESTS],
    "outsiders": ["oscar"],
    "repos": [{"name": name, "collaborators": {"mia": "admin"}} for name in ("api", "web", "zoo")],
    "teams": [
        {"name": "Core", "maintainers": ["mia"], "members": ["ann"], "repos": {"api": "read"}},
        {"name": "Edge", "parent": "Core", "maintainers": ["mia"], "repos": {"web": "write"}},
        {"name": "Zone", "members": ["bob"], "repos": {"zoo": "triage"}},
        {"name": "Zulu"},
    ],
}

# Choices are repeated to weight them. Most steps meet on one cell, where bugs are likeliest.
ACTORS = ["olive", "olive", "mia"]
PICKS = [0, 0, 0, 1]
FAULTS = [
    *[[]] * 4,
    *(
        [name]
        for name in ("lag", "long lag", "list lag", "ignore", "lost reply", "crash", "rename")
    ),
    ["long lag", "lost reply"],
    ["long lag", "crash"],
    ["list lag", "lost reply"],
    ["ignore"],
]
# By name: how often it is chosen, and the choices for each of its arguments.
ACTIONS = {
    "grant": (
        7,
        ACTORS,
        PICKS,
        PICKS,
        [None, None, "read", "write", *TEMPORARY_ROLES * 2],
        FAULTS,
    ),
    "set_membership": (5, ACTORS, PICKS, ["ann", "gil"], [None, "member", "maintainer"], FAULTS),
    "share": (
        5,
        ACTORS,
        PICKS,
        ["ann", "ann", "oscar"],
        [None, None, "read", *TEMPORARY_ROLES],
        FAULTS,
    ),
    "request": (3, ["ann"], [0], PICKS, TEMPORARY_ROLES, [1, 3]),
    "approve": (3, ACTORS, [False, True], FAULTS),
    "merge": (1, PICKS, FAULTS),
    "offboard": (1, [False, True], FAULTS),
    "grant_several": (1, PICKS, ["read", "write"]),
    "reshape": (4, ["create", "create", "rename", "move", "delete"], [0, 1, -1], FAULTS),
    "undo_or_retry": (5, PICKS, [False, False, True], FAULTS),
    "end_or_extend": (3, [False, False, True], FAULTS),
    "refresh": (2, ACTORS),
    "let_time_pass": (2, [45, 3700], FAULTS),
    "let_all_access_end": (1,),
    "export": (0.5, ["repos", "teams"]),
    "rename": (3, ["people", "repos", "teams", "organization"], [False, True, True]),
    "change_roles_on_github": (1.5,),
}


class RandomEdits(FaultMachine):
    organization, actions = ORGANIZATION, ACTIONS

    def grant(self, who, team, repo, role, faults):
        org = self._org(who)
        edit = edits.set_repo_role(self._team(org, team), self.repo_ids[repo], BUILT_IN.get(role))
        self._apply(who, org, [self._timed(edit, role in TEMPORARY_ROLES)], faults)

    def set_membership(self, who, team, login, role, faults):
        org = self._org(who)
        edit = edits.set_membership(self._team(org, team), org.people[self.ids[login]], role)
        self._apply(who, org, [self._timed(edit, bool(role) and login in GUESTS)], faults)

    def share(self, who, repo, login, role, faults):
        org, user = self._org(who), self.world.users[self.ids[login]]
        person = org.people.get(user.id, Person(user.id, user.login, standing=Standing.OUTSIDE))
        edit = edits.set_collaborator_role(
            org, org.repos[self.repo_ids[repo]], person, BUILT_IN.get(role)
        )
        self._apply(who, org, [self._timed(edit, role in TEMPORARY_ROLES)], faults)

    def request(self, login, team, repo, role, hours):
        """With no role, it asks to join."""
        org, user = self._org("olive"), self.world.users[self.ids[login]]
        account, _ = Account.objects.get_or_create(
            host=self.sign_ins["olive"].account.host, github_id=user.id, defaults={"login": login}
        )
        wish = access_requests.RequestInput(
            self._team(org, team),
            role and org.repos[self.repo_ids[repo]],
            org.assignable_roles.get(role),
            hours and timedelta(hours=hours),
        )
        as_author = replace(org, viewer=Viewer(user.id, user.login, owner=False))
        with suppress(access_requests.RequestError):
            access_requests.create_requests(account, as_author, [wish])

    def approve(self, who, reduce, faults):
        org, signed_in = self._org(who), self.sign_ins[who]
        snapshot = store.query_snapshots().filter(sign_in=signed_in).latest("read_at")
        if pending := access_requests.get_inbox(signed_in.account, snapshot, org).to_decide:
            request = self.random.choice(pending)
            lasts = timedelta(hours=1) if reduce else request.lasts
            terms = access_requests.ApprovedGrant(request, request.role, lasts)
            with suppress(access_requests.RequestError):
                edit, approval = access_requests.plan_approval(
                    org, terms, expiry_store.load_expiries(org)
                )
                self._approve(who, org, edit, approval, terms, faults)

    def _approve(self, who, org, edit, approval, terms, faults):
        self._apply(who, org, [edit], faults, approves=[approval])

    def merge(self, team, faults):
        org = self._org("olive")
        source, target = self._team(org, team), self._team(org, -1)
        if len(self.world.teams) > 2 and not merging.cannot_merge(org, source, target):
            plan = merging.merge(org, source, target, expiry_store.load_expiries(org), "read")
            self._apply("olive", org, plan.edits, faults)

    def offboard(self, from_org, faults):
        org = self._org("olive")
        if person := org.people.get(self.ids["bob" if from_org else "ann"]):
            self._apply(
                "olive", org, offboarding.offboard(org, person, from_org=from_org).edits, faults
            )

    def grant_several(self, team, role):
        org = self._org("olive")
        chosen = self._team(org, team)
        plan = [edits.set_repo_role(chosen, key, BUILT_IN[role]) for key in self.repo_ids]
        self._apply("olive", org, plan, [])

    def reshape(self, kind, team, faults):
        org = self._org("olive")
        chosen, name = self._team(org, team), self._new_name()
        plan = {
            "create": [CreateTeam(-1, Settings(name), (org.people[self.ids["ann"]],))],
            "rename": [UpdateTeam(chosen.id, chosen.settings, replace(chosen.settings, name=name))],
            "move": [edits.move_team(chosen, None if chosen.parent_id else max(org.teams))],
            "delete": edits.delete_team(org, chosen, keep_children=False),
        }[kind]
        if kind != "delete" or len(self.world.teams) > len(org.subtree(chosen)) + 1:
            self._apply("olive", org, plan, faults)
        if kind == "create" and self.random.random() < 0.5:
            self.refresh("olive")
        if kind == "delete" and self.random.random() < 0.7:
            self.undo_or_retry(0, False, [])

    def undo_or_retry(self, back, again, faults):
        finished = list(Change.objects.filter(state="finished").order_by("-created_at")[:2])
        if not finished:
            return
        change, org = finished[back % len(finished)], self._org("olive")
        if again and not change.ends_access:
            self._apply("olive", org, drafts.list_edits_to_retry(change, org), faults)
        else:
            org = drafts.apply_unconfirmed_edits(change, org)
            self._apply(
                "olive", org, drafts.plan_change_undo(change, org).edits, faults, undoes=change
            )

    def end_or_extend(self, extend, faults):
        expiry, signed_in = Expiry.objects.last(), self.sign_ins["olive"]
        if expiry is None:
            return
        if extend:
            later = timezone.now() + timedelta(hours=2)
            org, subject = self._org("olive"), expiry.restoring_edit.subject
            role = edits.find_held_role(org, subject, expiry.role)
            after = replace(expiry.scheduled.skip_to(later), at=later)
            edit = edits.change_expiry(subject, role, expiry.scheduled, after)
            self._apply("olive", org, [edit], faults)
        else:
            self._run_with_faults(faults, lambda: temporary.end_now(expiry, signed_in, ""))

    def refresh(self, who):
        known = self._org(who).teams.keys() & self.world.teams.keys()
        # Under an organization's new name it is a first read, which has nothing to go by.
        first = not self.sign_ins[who].snapshots.filter(org_login=self.world.login).exists()
        assert known <= self._sync(who).teams.keys() or first, "A refresh lost a team"

    def let_time_pass(self, seconds, faults):
        self.clock.advance(seconds)
        self._run_with_faults(
            faults, lambda: (worker.resume_changes(), worker.end_expired_access())
        )

    def let_all_access_end(self):
        for seconds in (8000, 4000, 4000):
            self.clock.advance(seconds)
            worker.resume_changes()
            worker.end_expired_access()
        left = Expiry.objects.all()
        assert set(temporary.filter_overdue(left)) == set(left)
        # Nothing has gone wrong for hours, so only what needs a person may be left.
        for expiry in left:
            assert expiry.found_role or expiry.team_id not in self.world.teams, expiry.problem

    def export(self, shifts):
        world = self.world
        self.github.lag.catch_up()
        if shifts == "repos":
            spare = world.add_repo(self._new_name())
            world.repos = {spare.id: spare} | world.repos
            self.github.after("GET", "/repos$", lambda: world.delete_repo(spare))
        else:
            spare = world.add_team(f"A {self._new_name()}")
            self.github.after("GET", "/orgs/[^/]*/teams$", lambda: world.delete_team(spare))
        org = one_off.sync_with_token(self.tokens["olive"], world.login, lambda *_: None)
        self.github.clear_faults()
        access = AccessResolver(world)
        assert self._exported(org, "grants") == {
            (team.slug, world.repos[key].name, role)
            for team in world.teams.values()
            for key, role in access.team_repos(team).items()
        }
        assert self._exported(org, "members") == {
            (team.slug, world.users[key].login, access.membership_role(team, key))
            for team in world.teams.values()
            for key in team.members
        }

    def _timed(self, edit, temporary):
        return replace(edit, until=timezone.now() + timedelta(hours=1)) if temporary else edit

    def _exported(self, org, kind):
        text = b"".join(exporting.export_org(org, kind, "csv", Filters()).chunks).decode()
        return {tuple(row[:3]) for row in list(csv.reader(io.StringIO(text)))[1:]}
