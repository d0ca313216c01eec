"""Runs random actions on a GitHub that lags, renames things, ignores writes and drops replies.

After each one, it checks that the log is true and that all temporary access is due to expire.
"""

from contextlib import ExitStack
from unittest import mock

from django.db import transaction
from django.db.models.signals import post_save
from hypothesis import note
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, initialize, invariant, rule

from dashboard.demo.lag import Lag
from dashboard.demo.orgfile import world_from_dict
from dashboard.demo.quirks import Quirks
from dashboard.github.transport import Transport
from dashboard.models import ChangeRow, Expiry
from dashboard.services import accounts
from dashboard.services.changes import drafts
from dashboard.services.connections import clients
from dashboard.services.snapshots import authorization, refreshing, renames, store
from tests.support.stress.results import GUESTS, TEMPORARY_ROLES, is_result_true


class Killed(BaseException):
    pass


class FaultMachine(RuleBasedStateMachine):
    """A subclass gives the organization, and the weights and arguments of its actions."""

    organization: dict
    actions: dict

    def __init__(self, github, clock):
        super().__init__()
        self.github, self.clock = github, clock
        self.violations, self.crash_at_next_write, self.names_used = [], False, 0
        self.exits = ExitStack()
        self.exits.enter_context(transaction.atomic())
        self.exits.callback(transaction.set_rollback, True)
        post_save.connect(self._check_result, sender=ChangeRow)
        self.exits.callback(post_save.disconnect, self._check_result, sender=ChangeRow)
        exchange = Transport._exchange
        self.exits.enter_context(
            mock.patch.object(
                Transport, "_exchange", lambda *args: self._check_write(exchange, *args)
            )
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
        self.sign_ins = {login: accounts.sign_in(token) for login, token in self.tokens.items()}
        for who in self.sign_ins:
            self._sync(who)

    @rule()
    def step(self):
        """One rule, because with several each run would keep to a few of them."""
        actions = self.actions
        (name,) = self.random.choices([*actions], [weight for weight, *_ in actions.values()])
        arguments = [self.random.choice(choices) for choices in actions[name][1:]]
        note(f"{name}{tuple(arguments)}")
        getattr(self, name)(*arguments)

    # What must hold.

    @invariant()
    def check(self):
        assert not self.violations, self.violations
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
        unscheduled = on_github - set(Expiry.objects.values_list("team_id", "target"))
        assert not unscheduled, f"Temporary access has no expiration: {unscheduled}"
        for row in ChangeRow.objects.filter(edit_data__type="delete_team", result="done"):
            earlier = Expiry.objects.filter(granted_by__sent_at__lt=row.sent_at, problem="")
            assert not earlier.filter(team_id=row.team_id).exists(), (
                "An expiration outlived its team"
            )

    def _check_write(self, exchange, transport, method, url, *rest):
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
                    self.violations.append(f"{method} {url} reached {strangers}")
            if self.crash_at_next_write:
                raise Killed

    def _check_result(self, instance, **_):
        row = instance
        if row.succeeded and row.finished_at and not self._is_result_true(row):
            self.violations.append(f"{row.summary} is called {row.result}")

    def _is_result_true(self, row):
        return is_result_true(self.github, row)

    def _apply(self, who, org, plan, faults, **fields):
        preview = drafts.build_preview(org, plan)
        if preview.accepted:
            change = drafts.create_draft(self.sign_ins[who], preview, **fields)
            self._run_with_faults(faults, lambda: drafts.confirm_draft(change, preview))
            return preview, change
        return None

    def _run_with_faults(self, faults, act):
        github = self.github
        lags = {"lag": 1.2, "long lag": 30, "list lag": 30}
        github.lag.seconds = max((lags.get(name, 0) for name in faults), default=0)
        paths = "/teams$|graphql" if "list lag" in faults else ""
        if github.lag.seconds and paths != github.lag.paths:
            github.lag.catch_up()  # Or an answer that was up to date would go back in time.
            github.lag.paths = paths
        if "ignore" in faults:
            github.ignore("*", "/team/|/collaborators/|/invitations/|/memberships/", times=None)
        if "lost reply" in faults:
            github.fail("*", "", when=lambda call: call.is_write, after_write=True, drop=True)
        if "rename" in faults:
            github.after("GET", "^/user/[0-9]", lambda: self.rename("people", taken=False))
        self.crash_at_next_write = "crash" in faults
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
        return next(filter(None, map(store.load, snapshots)), None) or self._sync(who)

    def _sync(self, who):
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

    def _new_name(self):
        self.names_used += 1
        return f"new{self.names_used}"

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
