"""Requests, merges, offboarding and overlapping expirations, each held to its preview.

After every change, everyone's access at every future time is compared with what it was before.
That forecast comes from the simulator and the stored expirations, not from the planning code, and
letting time pass checks that the worker makes it come true.
"""

from collections import defaultdict
from copy import deepcopy
from dataclasses import replace as replace_fields
from datetime import datetime, timedelta

from django.utils import timezone
from hypothesis.stateful import invariant
from msgspec.structs import replace

from dashboard.demo.access import AccessResolver
from dashboard.models import Change, Expiry
from dashboard.org import edits
from dashboard.org.planning import merging, offboarding
from dashboard.services.changes import drafts, expiry_store
from dashboard.services.operations import worker
from tests.support.stress.random_edits import RandomEdits

RANKS = {None: 0, "member": 1, "maintainer": 2, "read": 1, "write": 2, "maintain": 3, "admin": 4}
ORGANIZATION = {
    "login": "acme",
    "owners": ["olive"],
    "members": ["mia", "ann", "bob", "cy"],
    "repos": [{"name": name, "collaborators": {"mia": "admin"}} for name in ("api", "web")],
    "teams": [
        {"name": "Core", "maintainers": ["mia"], "members": ["ann"]},
        {"name": "Edge", "maintainers": ["mia"], "members": ["bob"], "repos": {"web": "write"}},
        {"name": "Leaf", "parent": "Core", "members": ["cy"]},
    ],
}
ACTORS, PEOPLE = ["olive", "olive", "mia"], ["ann", "bob", "bob", "cy"]
TEAMS, REPOS = [0, 0, 1, 1, 2], [0, 0, 0, 1]
ROLES, HOURS = ["read", "write", "write", "admin"], [None, 1, 1, 3, 8]
FAULTS = [[]] * 8 + [["ignore"], ["lost reply"]]
# By name: how often it is chosen, and the choices for each of its arguments.
ACTIONS = {
    "grant_for": (6, ACTORS, TEAMS, REPOS, [None, *ROLES], HOURS, FAULTS),
    "add_for": (4, ACTORS, TEAMS, PEOPLE, [None, "member", "maintainer"], HOURS, FAULTS),
    "share_for": (1, REPOS, PEOPLE, [None, *ROLES], HOURS),
    "request": (9, PEOPLE, TEAMS, REPOS, [None, None, *ROLES], [None, 1, 3, 8]),
    "approve": (6, ACTORS, [False, False, True], FAULTS),
    "merge_into": (1, TEAMS, TEAMS),
    "overlap_and_merge": (1.5, TEAMS, TEAMS, ROLES, ROLES, [1, 3, 8], [1, 3, 8], PEOPLE),
    "offboard_person": (0.5, PEOPLE, [False, False, True]),
    "change_expiry": (2, [None, 0.5, 5]),
    "undo_last": (3,),
    "wait": (2, [0.3, 1.1, 3.1]),
}
# Times that the test and teamsui each take from the clock differ by its pauses.
SLACK = timedelta(minutes=1)


class Forecast:
    """The world from now on, if only the stored expirations change it."""

    def __init__(self, world):
        self.world, self.stages = deepcopy(replace_fields(world, audit_log=[])), []
        for expiry in Expiry.objects.all():
            stage = {"at": expiry.ends_at.isoformat(), "next": expiry.next_data}
            stage["then"] = expiry.restore_data["after"]
            while stage:
                role = stage["then"][0] if isinstance(stage["then"], list) else stage["then"]
                at = datetime.fromisoformat(stage["at"])
                self.stages.append((at, expiry.restoring_edit.subject, role))
                stage = stage.get("next")
        self.stages.sort(key=lambda stage: stage[0])

    def get_world_at(self, moment):
        world = deepcopy(self.world)
        for at, subject, role in self.stages:
            if at <= moment:
                _expire(world, subject, role)
        return world

    def get_roles_at(self, moment):
        """Return roles by ("repo", person, repository) and by ("team", person, team) ids."""
        return _list_roles(self.get_world_at(moment))


def _expire(world, subject, role):
    team, person = world.teams.get(subject.team_id), subject.person
    if person and subject.repo_id:
        roles, key = world.repos[subject.repo_id].collaborators, person.id
    elif team:
        roles, key = (team.members, person.id) if person else (team.repos, subject.repo_id)
    else:
        return
    if key in roles and role:
        roles[key] = role
    else:
        roles.pop(key, None)


def _list_roles(world):
    access, roles = AccessResolver(world), defaultdict(lambda: None)
    for user in world.users.values():
        for repo in world.repos.values():
            roles["repo", user.id, repo.id] = access.user_role(user, repo)
    for team in world.teams.values():
        roles.update({("team", key, team.id): role for key, role in team.members.items()})
    return roles


def _find_shifts(shifts, key, moment):
    _, person_id, repo_id = key
    return [
        shift
        for shift in shifts
        if shift.repo.id == repo_id
        and any(person.id == person_id for person in shift.people)
        and (shift.at is None or shift.at <= moment + SLACK)
        and (shift.until is None or moment < shift.until + SLACK)
    ]


def _rank(role):
    return RANKS[role and str(role)]


class OverlappingAccess(RandomEdits):
    organization, actions = ORGANIZATION, ACTIONS

    def __init__(self, github, clock):
        super().__init__(github, clock)
        self.fresh, self.was_run_with_faults = {}, False

    def grant_for(self, who, team, repo, role, hours, faults):
        org = self._org(who)
        edit = edits.set_repo_role(
            self._team(org, team), self.repo_ids[repo], org.assignable_roles.get(role)
        )
        self._give(who, org, edit, hours, faults)

    def add_for(self, who, team, login, role, hours, faults):
        org = self._org(who)
        if person := org.people.get(self.ids[login]):
            edit = edits.set_membership(self._team(org, team), person, role)
            self._give(who, org, edit, hours, faults)

    def share_for(self, repo, login, role, hours):
        org = self._org("olive")
        if person := org.people.get(self.ids[login]):
            edit = edits.set_collaborator_role(
                org, org.repos[self.repo_ids[repo]], person, org.assignable_roles.get(role)
            )
            self._give("olive", org, edit, hours, [])

    def _give(self, who, org, edit, hours, faults):
        until = timezone.now() + timedelta(hours=hours) if hours and edit.after else None
        for key, moment, old, new in self._apply(who, org, [replace(edit, until=until)], faults):
            # A temporary role that replaces another can give way to the original sooner.
            if until and moment > until + SLACK and _rank(new) > _rank(old):
                assert _rank(new) <= _rank(self.final_roles[key]), f"{key} outlasts its grant"

    def _approve(self, who, org, edit, approval, terms, faults):
        request, now = terms.request, timezone.now()
        ends = [at for at, _, _ in Forecast(self.world).stages] if request.more_time else []
        latest = terms.lasts and max([now, *ends]) + terms.lasts + SLACK
        differences = self._apply(who, org, [edit], faults, approves=[approval])
        for key, moment, old, new in differences:
            assert _rank(new) > _rank(old) or faults, f"An approval took {old} from {key}"
            if _rank(new) > _rank(old):
                assert not latest or moment <= latest, f"{key} lasts longer than was approved"
                if request.role or key[0] == "team":
                    assert str(new) == str(request.role or "member"), f"{key} was not asked for"
        request.refresh_from_db()
        if request.state == "granted":
            last_moment = now + terms.lasts - SLACK if terms.lasts else now + timedelta(days=9)
            kind, place = (
                ("repo", edit.subject.repo_id) if request.role else ("team", request.team_id)
            )
            held = Forecast(self.world).get_roles_at(last_moment)
            author = request.account.github_id
            stays = not request.role or held["team", author, request.team_id]
            wanted = _rank(request.role or "member")
            assert not stays or _rank(held[kind, author, place]) >= wanted, "It ends too soon"

    def overlap_and_merge(self, source, target, role, other_role, hours, other_hours, login):
        """Chance alone seldom gives both teams the same temporary access just before a merge."""
        for team, granted, length in ((source, role, hours), (target, other_role, other_hours)):
            self.grant_for("olive", team, 0, granted, length, [])
            self.add_for("olive", team, login, "member", length, [])
        self.merge_into(source, target)
        self.undo_last()

    def merge_into(self, source, target):
        org = self._org("olive")
        source, target, endings = (
            self._team(org, source),
            self._team(org, target),
            expiry_store.load_expiries(org),
        )
        if not (
            merging.cannot_merge(org, source, target)
            or merging.cannot_merge_into_temporary(org, source, target, endings)
        ):
            plan = merging.merge(org, source, target, endings, "read")
            before = Forecast(self.world)
            for key, moment, old, new in self._apply("olive", org, plan.edits, []):
                if key[0] == "repo":
                    assert _rank(new) > _rank(old), f"A merge took {old} from {key}"
                    teams = before.get_world_at(moment).teams.values()
                    most = max(_rank(team.repos.get(key[2])) for team in teams)
                    assert _rank(new) <= most, f"A merge made {new} last longer"

    def offboard_person(self, login, from_org):
        org = self._org("olive")
        if person := org.people.get(self.ids[login]):
            self._apply(
                "olive", org, offboarding.offboard(org, person, from_org=from_org).edits, []
            )
            left = [e for e in Expiry.objects.all() if e.target.endswith(f"person:{person.id}")]
            held = _list_roles(self.world)
            assert not any(role for key, role in held.items() if key[1] == person.id)
            assert not left or self.was_run_with_faults

    def change_expiry(self, hours):
        if expiries := list(Expiry.objects.all()):
            org, expiry = self._org("olive"), self.random.choice(expiries)
            at, subject = (
                hours and timezone.now() + timedelta(hours=hours),
                expiry.restoring_edit.subject,
            )
            role = edits.find_held_role(org, subject, expiry.role)
            after = at and replace(expiry.scheduled.skip_to(at), at=at)
            self._apply(
                "olive", org, [edits.change_expiry(subject, role, expiry.scheduled, after)], []
            )

    def undo_last(self):
        if change := Change.objects.filter(state="finished").order_by("created_at").last():
            org = self._org("olive")
            self._apply("olive", org, drafts.plan_change_undo(change, org).edits, [], undoes=change)

    def wait(self, hours):
        forecast = Forecast(self.world)
        self.clock.advance(hours * 3600)
        expected = forecast.get_roles_at(timezone.now())
        worker.end_expired_access()
        assert _list_roles(self.world) == expected
        self.fresh.clear()

    def _apply(self, who, org, plan, faults, **fields):
        """Make a change, check it against its preview, and return how access differs over time."""
        before, start = Forecast(self.world), timezone.now()
        applied = super()._apply(who, org, plan, faults, **fields)
        if applied is None:
            return []
        preview, change = applied
        self.fresh.clear()
        after, impact = Forecast(self.world), preview.impact
        whole = all(row.succeeded for row in change.rows.all()) and not faults
        self.was_run_with_faults |= not whole
        self.clock.advance(120)  # So that the next edit is not taken to be waiting on this one.
        moments = {start, *(at + SLACK for at, _, _ in (*before.stages, *after.stages))}
        self.final_roles = before.get_roles_at(max(moments))
        differences = []
        for moment in sorted(moments):
            old, new = before.get_roles_at(moment), after.get_roles_at(moment)
            for key in [*(old.keys() | new.keys())]:
                if old[key] != new[key]:
                    differences.append((key, moment, old[key], new[key]))
                    if key[0] == "repo":
                        _check_was_previewed(impact, key, moment, old[key], new[key], whole)
        return differences

    def _org(self, who):
        """A preview can only be true of what has been read, so it is read after every change."""
        if who not in self.fresh:
            self.fresh[who] = self._sync(who)
        return self.fresh[who]

    @invariant()
    def check(self):
        assert not self.violations, self.violations

    def _is_result_true(self, row):
        """Here any role can be temporary, so `wait` checks the rows that end access."""
        return row.change.ends_access or super()._is_result_true(row)


def _check_was_previewed(impact, key, moment, old, new, whole):
    gains, losses = (_find_shifts(s, key, moment) for s in (impact.all_gains, impact.all_losses))
    if any(shift.uncertain for shift in (*gains, *losses, *_find_shifts(impact.kept, key, moment))):
        return
    if _rank(new) > _rank(old):
        seen = max((_rank(shift.after) for shift in gains), default=0)
        assert _rank(new) <= seen, f"{key} has {new} at {moment}, unseen. {impact.sentence}"
    elif whole:
        left = min((_rank(shift.after) for shift in losses), default=_rank(old))
        assert _rank(new) >= left, f"{key} drops to {new} at {moment}, unseen. {impact.sentence}"
