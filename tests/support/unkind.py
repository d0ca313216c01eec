"""Two people edit an organization on a GitHub that lags, shifts, renames, ignores and drops.

Temporary access is told from the rest without asking teamsui: only it is ever given the roles in
TEMPORARY_ROLES, or given to the people in GUESTS.
"""

import csv
import io
from contextlib import ExitStack, suppress
from dataclasses import replace as replace_fields
from datetime import timedelta
from unittest import mock

from django.db import transaction
from django.db.models.signals import post_save
from django.utils import timezone
from hypothesis import note
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, initialize, invariant, rule
from msgspec.structs import replace

from dashboard.demo.access import AccessResolver
from dashboard.demo.lag import Lag
from dashboard.demo.orgfile import world_from_dict
from dashboard.demo.quirks import Quirks
from dashboard.demo.roles import strongest
from dashboard.github.transport import Transport
from dashboard.models import Account, Change, ChangeRow, Expiry
from dashboard.org import edits
from dashboard.org.browsing.filters import Filters
from dashboard.org.edits import (
    CreateTeam,
    DeleteTeam,
    RemoveFromOrg,
    SetCollaboratorRole,
    SetMembership,
    SetRepoRole,
    UpdateTeam,
)
from dashboard.org.model import Person, Settings, Standing, Viewer
from dashboard.org.planning import merging, offboarding
from dashboard.org.roles import BUILT_IN
from dashboard.services import access_requests, temporary
from dashboard.services.accounts import sign_ins
from dashboard.services.changes import drafts, expiry_store
from dashboard.services.connections import clients
from dashboard.services.files import exporting
from dashboard.services.operations import worker
from dashboard.services.snapshots import authorization, refreshing, renames, store
from dashboard.services.sync import one_off

TEMPORARY_ROLES = ("maintain", "admin")
GUESTS = ("gil", "gus")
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

# Choices are repeated to weight them. Most steps meet on one cell, where the trouble is.
ACTORS = ["olive", "olive", "mia"]
PICKS = [0, 0, 0, 1]
TROUBLES = [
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
        TROUBLES,
    ),
    "set_membership": (5, ACTORS, PICKS, ["ann", "gil"], [None, "member", "maintainer"], TROUBLES),
    "share": (
        5,
        ACTORS,
        PICKS,
        ["ann", "ann", "oscar"],
        [None, None, "read", *TEMPORARY_ROLES],
        TROUBLES,
    ),
    "request": (3, ["ann"], [0], PICKS, TEMPORARY_ROLES, [1, 3]),
    "approve": (3, ACTORS, [False, True], TROUBLES),
    "merge": (1, PICKS, TROUBLES),
    "offboard": (1, [False, True], TROUBLES),
    "grant_several": (1, PICKS, ["read", "write"]),
    "reshape": (4, ["create", "create", "rename", "move", "delete"], [0, 1, -1], TROUBLES),
    "undo_or_retry": (5, PICKS, [False, False, True], TROUBLES),
    "end_or_extend": (3, [False, False, True], TROUBLES),
    "refresh": (2, ACTORS),
    "let_time_pass": (2, [45, 3700], TROUBLES),
    "let_all_access_end": (1,),
    "export": (0.5, ["repos", "teams"]),
    "rename": (3, ["people", "repos", "teams", "organization"], [False, True, True]),
    "change_roles_on_github": (1.5,),
}


class Killed(BaseException):
    pass


class UnkindGitHub(RuleBasedStateMachine):
    organization, actions = ORGANIZATION, ACTIONS

    def __init__(self, github, clock):
        super().__init__()
        self.github, self.clock = github, clock
        self.wrongs, self.crash_at_next_write, self.names_used = [], False, 0
        self.exits = ExitStack()
        self.exits.enter_context(transaction.atomic())
        self.exits.callback(transaction.set_rollback, True)
        post_save.connect(self._check_result, sender=ChangeRow)
        self.exits.callback(post_save.disconnect, self._check_result, sender=ChangeRow)
        exchange = Transport._exchange
        self.exits.enter_context(
            mock.patch.object(Transport, "_exchange", lambda *args: self._watch(exchange, *args))
        )

    def teardown(self):
        self.exits.close()

    @initialize(
        flavour=st.sampled_from(["cloud", "ghes-3.14"]),
        lists_inherited=st.booleans(),
        random=st.randoms(use_true_random=True),
    )
    def start(self, flavour, lists_inherited, random):
        self.random = random
        github = self.github
        github.world = self.world = world_from_dict(self.organization)
        github.flavour, github.lag, github.neighbours = flavour, Lag(clock=self.clock), []
        github.quirks = Quirks(graphql_lists_inherited=lists_inherited, max_page_size=3)
        github.clear_faults()
        self.ids = {user.login: user.id for user in self.world.users.values()}
        self.repo_ids = sorted(self.world.repos)
        self.tokens = {login: github.token(login) for login in ("olive", "mia")}
        self.sign_ins = {login: sign_ins.sign_in(token) for login, token in self.tokens.items()}
        for who in self.sign_ins:
            self._read(who)

    @rule()
    def step(self):
        """One rule, because with several each run would keep to a few of them."""
        actions = self.actions
        (name,) = self.random.choices([*actions], [weight for weight, *_ in actions.values()])
        arguments = [self.random.choice(choices) for choices in actions[name][1:]]
        note(f"{name}{tuple(arguments)}")
        getattr(self, name)(*arguments)

    # What people do in teamsui.

    def grant(self, who, team, repo, role, trouble):
        org = self._org(who)
        edit = edits.set_repo_role(self._team(org, team), self.repo_ids[repo], BUILT_IN.get(role))
        self._apply(who, org, [self._timed(edit, role in TEMPORARY_ROLES)], trouble)

    def set_membership(self, who, team, login, role, trouble):
        org = self._org(who)
        edit = edits.set_membership(self._team(org, team), org.people[self.ids[login]], role)
        self._apply(who, org, [self._timed(edit, bool(role) and login in GUESTS)], trouble)

    def share(self, who, repo, login, role, trouble):
        org, user = self._org(who), self.world.users[self.ids[login]]
        person = org.people.get(user.id, Person(user.id, user.login, standing=Standing.OUTSIDE))
        edit = edits.set_collaborator_role(
            org, org.repos[self.repo_ids[repo]], person, BUILT_IN.get(role)
        )
        self._apply(who, org, [self._timed(edit, role in TEMPORARY_ROLES)], trouble)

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

    def approve(self, who, reduce, trouble):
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
                self._approve(who, org, edit, approval, terms, trouble)

    def _approve(self, who, org, edit, approval, terms, trouble):
        self._apply(who, org, [edit], trouble, approves=[approval])

    def merge(self, team, trouble):
        org = self._org("olive")
        source, target = self._team(org, team), self._team(org, -1)
        if len(self.world.teams) > 2 and not merging.cannot_merge(org, source, target):
            plan = merging.merge(org, source, target, expiry_store.load_expiries(org), "read")
            self._apply("olive", org, plan.edits, trouble)

    def offboard(self, from_org, trouble):
        org = self._org("olive")
        if person := org.people.get(self.ids["bob" if from_org else "ann"]):
            self._apply(
                "olive", org, offboarding.offboard(org, person, from_org=from_org).edits, trouble
            )

    def grant_several(self, team, role):
        org = self._org("olive")
        chosen = self._team(org, team)
        plan = [edits.set_repo_role(chosen, key, BUILT_IN[role]) for key in self.repo_ids]
        self._apply("olive", org, plan, [])

    def reshape(self, kind, team, trouble):
        org = self._org("olive")
        chosen, name = self._team(org, team), self._new_name()
        plan = {
            "create": [CreateTeam(-1, Settings(name), (org.people[self.ids["ann"]],))],
            "rename": [UpdateTeam(chosen.id, chosen.settings, replace(chosen.settings, name=name))],
            "move": [edits.move_team(chosen, None if chosen.parent_id else max(org.teams))],
            "delete": edits.delete_team(org, chosen, keep_children=False),
        }[kind]
        if kind != "delete" or len(self.world.teams) > len(org.subtree(chosen)) + 1:
            self._apply("olive", org, plan, trouble)
        if kind == "create" and self.random.random() < 0.5:
            self.refresh("olive")
        if kind == "delete" and self.random.random() < 0.7:
            self.undo_or_retry(0, False, [])

    def undo_or_retry(self, back, again, trouble):
        finished = list(Change.objects.filter(state="finished").order_by("-created_at")[:2])
        if not finished:
            return
        change, org = finished[back % len(finished)], self._org("olive")
        if again and not change.ends_access:
            self._apply("olive", org, drafts.list_edits_to_retry(change, org), trouble)
        else:
            org = drafts.apply_unconfirmed_edits(change, org)
            self._apply(
                "olive", org, drafts.plan_change_undo(change, org).edits, trouble, undoes=change
            )

    def end_or_extend(self, extend, trouble):
        expiry, signed_in = Expiry.objects.last(), self.sign_ins["olive"]
        if expiry is None:
            return
        if extend:
            later = timezone.now() + timedelta(hours=2)
            org, subject = self._org("olive"), expiry.restoring_edit.subject
            role = edits.find_held_role(org, subject, expiry.role)
            after = replace(expiry.scheduled.skip_to(later), at=later)
            edit = edits.change_expiry(subject, role, expiry.scheduled, after)
            self._apply("olive", org, [edit], trouble)
        else:
            self._troubled(trouble, lambda: temporary.end_now(expiry, signed_in, ""))

    def refresh(self, who):
        known = self._org(who).teams.keys() & self.world.teams.keys()
        # Under an organization's new name it is a first read, which has nothing to go by.
        first = not self.sign_ins[who].snapshots.filter(org_login=self.world.login).exists()
        assert known <= self._read(who).teams.keys() or first, "A refresh lost a team"

    def let_time_pass(self, seconds, trouble):
        self.clock.advance(seconds)
        self._troubled(trouble, lambda: (worker.resume_changes(), worker.end_expired_access()))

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

    # What happens on GitHub.

    def rename(self, what, taken):
        world = self.world
        self.github.lag.catch_up()
        if what == "people":
            for user in (world.users[self.ids[login]] for login in ("ann", *GUESTS)):
                old, user.login = user.login, self._new_name()
                if taken:
                    world.add_user(old)
        elif what == "repos":
            for repo in [world.repos[key] for key in self.repo_ids[:2]]:
                old = repo.name
                world.rename_repo(repo, self._new_name())
                if taken:
                    world.add_repo(old).collaborators[self.ids["mia"]] = "admin"
        elif what == "teams":
            team = world.teams[min(world.teams)]
            old = team.name
            world.rename_team(team, self._new_name())
            if taken:
                world.add_team(old)
        else:
            old = world.login
            world.rename(self._new_name())
            if taken:
                self.github.add_neighbour(old)

    def change_roles_on_github(self):
        self.github.lag.catch_up()
        swaps = {"maintain": "admin", "read": "triage"}
        for team in self.world.teams.values():
            team.repos = {key: swaps.get(role, role) for key, role in team.repos.items()}

    # What must hold.

    @invariant()
    def check(self):
        assert not self.wrongs, self.wrongs
        guests = {self.ids[login] for login in GUESTS}
        on_github = set()
        for team in self.world.teams.values():
            roles = team.repos.items()
            on_github |= {(team.id, f"repo:{key}") for key, r in roles if r in TEMPORARY_ROLES}
            on_github |= {(team.id, f"person:{key}") for key in team.members.keys() & guests}
        for repo in (self.world.repos[key] for key in self.repo_ids):
            held = {key: sent.role for key, sent in repo.invitations.items()} | repo.collaborators
            temporary = {key for key, role in held.items() if role in TEMPORARY_ROLES}
            on_github |= {(0, f"repo:{repo.id},person:{k}") for k in temporary - {self.ids["mia"]}}
        unbooked = on_github - set(Expiry.objects.values_list("team_id", "target"))
        assert not unbooked, f"Temporary access has no end time: {unbooked}"
        for row in ChangeRow.objects.filter(edit_data__type="delete_team", result="done"):
            earlier = Expiry.objects.filter(granted_by__sent_at__lt=row.sent_at, problem="")
            assert not earlier.filter(team_id=row.team_id).exists(), "An end time outlived its team"

    def _watch(self, exchange, transport, method, url, *rest):
        if method == "GET" or url.endswith("graphql"):
            return exchange(transport, method, url, *rest)
        edit = ChangeRow.objects.filter(result="sent").latest("sent_at").edit
        people = getattr(edit, "maintainers", None) or filter(None, [getattr(edit, "person", 0)])
        chosen = {
            self.world.id,
            edit.subject.team_id,
            getattr(edit, "repo_id", 0),
            *(p.id for p in people),
        }
        try:
            return exchange(transport, method, url, *rest)
        finally:
            with self.github.lock:
                if strangers := self.github.calls[-1].reached - chosen:
                    self.wrongs.append(f"{method} {url} reached {strangers}")
            if self.crash_at_next_write:
                raise Killed

    def _check_result(self, instance, **_):
        row = instance
        if row.succeeded and row.finished_at and not self._is_so(row):
            self.wrongs.append(f"{row.summary} is called {row.result}")

    def _is_so(self, row):
        edit, world = row.edit, self.world
        if isinstance(edit, edits.ChangeExpiry):
            return True  # It changes nothing on GitHub.
        if isinstance(edit, RemoveFromOrg):
            return edit.person.id not in world.members
        if isinstance(edit, SetCollaboratorRole):
            return self._is_shared_so(row, world.repos[edit.repo_id], world.users[edit.person.id])
        team = world.teams.get(row.team_id)
        if team is None or isinstance(edit, DeleteTeam):
            return team is None and (isinstance(edit, DeleteTeam) or row.change.ends_access)
        match edit:
            case SetRepoRole() if row.change.ends_access:
                return team.repos.get(edit.repo_id) not in TEMPORARY_ROLES or (
                    edit.after and str(edit.after) in TEMPORARY_ROLES
                )
            case SetRepoRole():
                # Under a parent's stronger role, GitHub shows nobody the team's own.
                above = [t.repos.get(edit.repo_id) for t in AccessResolver(world).lineage(team)[1:]]
                wanted = strongest(world, [edit.after and edit.after.name, *above])
                return AccessResolver(world).team_role(team, world.repos[edit.repo_id]) == wanted
            case SetMembership():
                held = team.members.get(edit.person.id)
                return held == edit.after or (held is None and row.change.ends_access)
            case UpdateTeam():
                return all(getattr(team, key) == value for key, value in edit.changes.items())
        return team.members.keys() >= {person.id for person in edit.maintainers}

    def _is_shared_so(self, row, repo, user):
        after, world = row.edit.after and row.edit.after.name, self.world
        held = repo.collaborators.get(user.id) or getattr(
            repo.invitations.get(user.id), "role", None
        )
        if row.change.ends_access and after not in TEMPORARY_ROLES:
            return held not in TEMPORARY_ROLES
        # Under a team's stronger role, an older server shows nobody the level.
        others = AccessResolver(world).user_role(user, replace_fields(repo, collaborators={}))
        if held and after and self.github.flavour != "cloud":
            return strongest(world, [held, others]) == strongest(world, [after, others])
        return held == after or row.change.ends_access

    def _apply(self, who, org, plan, trouble, **fields):
        preview = drafts.build_preview(org, plan)
        if preview.accepted:
            change = drafts.create_draft(self.sign_ins[who], preview, **fields)
            self._troubled(trouble, lambda: drafts.confirm_draft(change, preview))
            return preview, change
        return None

    def _troubled(self, trouble, act):
        github = self.github
        lags = {"lag": 1.2, "long lag": 30, "list lag": 30}
        github.lag.seconds = max((lags.get(name, 0) for name in trouble), default=0)
        paths = "/teams$|graphql" if "list lag" in trouble else ""
        if github.lag.seconds and paths != github.lag.paths:
            github.lag.catch_up()  # Or an answer that was up to date would go back in time.
            github.lag.paths = paths
        if "ignore" in trouble:
            github.ignore("*", "/team/|/collaborators/|/invitations/|/memberships/", times=None)
        if "lost reply" in trouble:
            github.fail("*", "", when=lambda call: call.is_write, after_write=True, drop=True)
        if "rename" in trouble:
            github.after("GET", "^/user/[0-9]", lambda: self.rename("people", taken=False))
        self.crash_at_next_write = "crash" in trouble
        try:
            act()
        except Killed:
            store._held.clear()
            clients._clients.clear()
        self.crash_at_next_write = False
        github.clear_faults()

    def _org(self, who):
        """As they last read it, however long ago that was."""
        snapshots = store.query_snapshots().filter(sign_in=self.sign_ins[who]).order_by("-read_at")
        return next(filter(None, map(store.load, snapshots)), None) or self._read(who)

    def _read(self, who):
        try:
            return refreshing.sync_now(
                authorization.authorize_snapshot(self.sign_ins[who], self.world.login)
            )
        except renames.OrgRenamedError as moved:
            return refreshing.sync_now(
                authorization.authorize_snapshot(self.sign_ins[who], moved.login)
            )

    def _team(self, org, position):
        return org.teams[sorted(org.teams)[position % len(org.teams)]]

    def _timed(self, edit, temporary):
        return replace(edit, until=timezone.now() + timedelta(hours=1)) if temporary else edit

    def _new_name(self):
        self.names_used += 1
        return f"new{self.names_used}"

    def _exported(self, org, kind):
        text = b"".join(exporting.export_org(org, kind, "csv", Filters()).chunks).decode()
        return {tuple(row[:3]) for row in list(csv.reader(io.StringIO(text)))[1:]}
