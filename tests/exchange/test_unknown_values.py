"""What GitHub did not report is exported as unknown, and importing that changes nothing."""

import pytest
from msgspec.structs import replace

from dashboard.org.browsing.filters import Filters
from dashboard.org.model import UNKNOWN_PRIVACY, UNKNOWN_ROLE, Grant, Invitation, OrgRole
from dashboard.services.files import exporting
from tests.support.orgs import synced_org


@pytest.fixture
def org(world):
    org = synced_org(world)
    api, docs, platform = org.repo_by_name("api"), *map(org.team_by_slug, ("docs", "platform"))
    unknown = {org.person_by_login(x).id: Grant(UNKNOWN_ROLE) for x in ("bob", "max", "olive")}
    hidden = {
        team.id: replace(
            team, settings=replace(team.settings, privacy=UNKNOWN_PRIVACY), unreported=("privacy",)
        )
        for team in (docs, platform)
    }
    return replace(
        org,
        base_permission="read",
        repos=org.repos | {api.id: replace(api, collaborators=unknown)},
        teams=org.teams | hidden,
        org_roles=(OrgRole("Auditor", UNKNOWN_ROLE, frozenset([org.team_by_slug("on-call").id])),),
        repo_invitations={api.id: (Invitation(1, org.person_by_login("dee"), UNKNOWN_ROLE),)},
    )


def export_text(org, kind):
    return b"".join(exporting.export_org(org, kind, "csv", Filters()).chunks).decode()


def find_rows(org, kind, start):
    return [row for row in export_text(org, kind).splitlines() if row.startswith(start)]


def test_an_unreported_role_is_never_exported_as_read(org):
    assert find_rows(org, "collaborators", "max,") == ["max,api,unknown,member,active"]
    assert find_rows(org, "access", ("max,", "bob,api", "olive,api", "cy,*")) == [
        "bob,api,write,platform",
        "bob,api,unknown,individual grant",
        "cy,*,unknown,Auditor",
        "max,api,unknown,individual grant",
        "olive,api,admin,owner",
    ]
    assert find_rows(org, "grants", "on-call,*") == ["on-call,*,unknown,none,Auditor"]
    assert "max on api" in " ".join(exporting.export_org(org, "access", "csv", Filters()).notes)


def test_peribolos_is_given_no_visibility_that_it_would_reject(org):
    assert "unknown" not in export_text(org, "peribolos")


@pytest.mark.parametrize("kind", ["collaborators", "grants", "teams", "peribolos"])
def test_importing_the_export_changes_nothing(org, plan_of, kind):
    plan = plan_of(export_text(org, kind), org)
    assert (plan.edits, plan.notes) == ([], [])


def test_a_real_value_replaces_an_unknown_one(org, plan_of):
    (edit,) = plan_of("login,repo,role\nmax,api,read", org).edits
    assert edit.after.name == "read"
    assert len(plan_of("team,privacy\ndocs,secret", org).edits) == 1
    assert len(plan_of("team,name\ndocs,Writers", org).edits) == 1
