"""What plans and previews do with temporary access, tested without a database or pages."""

from datetime import UTC, datetime, timedelta

import pytest
from msgspec.structs import replace

from dashboard.org import edits
from dashboard.org.planning import merging
from dashboard.org.planning.preview import Preview
from dashboard.org.planning.schedules import get_membership_schedule, list_team_schedules
from dashboard.services.changes.expiry_store import mark_replaced_expiry
from tests.support.orgs import synced_org

NOW = datetime(2027, 1, 1, tzinfo=UTC)
HOUR, WEEK = NOW + timedelta(hours=1), NOW + timedelta(days=7)


class Plans:
    """An organization and its expirations, to which plans are applied one after another."""

    def __init__(self, world):
        world.repo("attic").archived = False
        self.org, self.expiries = synced_org(world), {}

    def apply(self, *plan):
        marked = [mark_replaced_expiry(self.org, edit, self.expiries) for edit in plan]
        preview = Preview(self.org, marked, expiries=self.expiries, now=NOW)
        refusals = [step.refusal for step in preview.steps if step.refusal]
        assert all(refusal.ground is edits.RefusalKind.MOOT for refusal in refusals), refusals
        self.org, self.expiries = preview.after, preview.expiries_after
        return preview

    def grant(self, slug, repo, role, until):
        team, repo = self.org.team_by_slug(slug), self.org.repo_by_name(repo)
        edit = edits.set_repo_role(team, repo.id, self.org.assignable_roles[role])
        return self.apply(replace(edit, until=until))

    def set_member(self, slug, login, role, until=None):
        team, person = self.org.team_by_slug(slug), self.org.person_by_login(login)
        return self.apply(replace(edits.set_membership(team, person, role), until=until))

    def merge(self, source, target):
        teams = map(self.org.team_by_slug, (source, target))
        return self.apply(*merging.merge(self.org, *teams, self.expiries, "read").edits)

    def list_roles(self, slug, repo):
        """Return a team's direct role now, after an hour and after a week."""
        team, repo = self.org.team_by_slug(slug), self.org.repo_by_name(repo)
        direct = list_team_schedules(self.org, team, repo.id, self.expiries)[0]
        return [role and role.name for role in map(direct.get_role_at, (NOW, HOUR, WEEK))]


@pytest.fixture
def plans(world):
    return Plans(world)


@pytest.mark.parametrize(
    ("source", "target", "roles"),
    [
        (("write", WEEK), ("write", HOUR), ["write", "write", None]),
        (("write", HOUR), ("write", WEEK), ["write", "write", None]),
        (("write", WEEK), ("admin", HOUR), ["admin", "write", None]),
        (("admin", HOUR), ("write", WEEK), ["admin", "write", None]),
        (("admin", WEEK), ("write", HOUR), ["admin", "admin", None]),
        (("admin", HOUR), ("read", None), ["admin", "read", "read"]),
    ],
)
def test_a_merge_keeps_each_role_for_as_long_as_either_team_had_it(plans, source, target, roles):
    plans.grant("docs", "handbook", *source)
    plans.grant("platform", "handbook", *target)
    assert "lose" not in plans.merge("docs", "platform").impact.sentence
    assert plans.list_roles("platform", "handbook") == roles


def test_a_merge_keeps_the_longer_of_two_temporary_memberships(plans):
    plans.set_member("docs", "max", "member", WEEK)
    plans.set_member("platform", "max", "maintainer", HOUR)
    plans.merge("docs", "platform")
    team, person = plans.org.team_by_slug("platform"), plans.org.person_by_login("max")
    membership = get_membership_schedule(team, person, plans.expiries)
    assert membership.get_role_at(HOUR) == "member"
    assert membership.get_role_at(WEEK) is None
