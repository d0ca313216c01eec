"""A GraphQL field that is refused, or that a server lacks, costs only its own part."""

import pytest

from dashboard.demo.world import SimRule
from dashboard.github.client import GitHub
from dashboard.github.hosts import Host
from dashboard.org.model import ENVIRONMENT, PROTECTION, RULE_KINDS, RULESET
from tests.support.random_org import read_as

FIELDS = {"branchProtectionRules": PROTECTION, "rulesets": RULESET, "environments": ENVIRONMENT}


@pytest.fixture(autouse=True)
def _rules(world):
    sre = [world.team("SRE").id]
    world.repo("runbooks").rules = [
        SimRule(1, "protection", "main", {"push": sre}),
        SimRule(2, "ruleset", "Releases", {"review": sre, "dismiss": sre}),
        SimRule(3, "environment", "live", {"review": sre}),
    ]


@pytest.fixture
def read_rules(github, world):
    def read():
        api = GitHub(Host.from_url(github.url), github.token("olive"))
        return api.uses.rules(api.orgs.repos("acme"))[world.repo("runbooks").id]

    return read


def revoke(owner):
    return owner.post("teams/sre/repos/", repo="runbooks", role="none")


@pytest.mark.parametrize("flavour", ["ghes-3.20", "ghes-3.21"])
def test_required_reviewers_are_found_on_a_server_without_dismissal_restrictions(
    github, visit, flavour
):
    github.flavour = flavour
    preview = revoke(visit("olive"))
    assert "SRE must review" in preview
    assert "may dismiss reviews" not in preview
    assert not preview.has("#not-checked")


def test_dismissal_restrictions_are_found_on_a_server_without_required_reviewers(
    github, read_rules
):
    github.quirks.graphql_lacks = frozenset(["PullRequestParameters.requiredReviewers"])
    assert [r.allows for r in read_rules().found if r.kind == RULESET] == ["may dismiss reviews"]


def test_rulesets_are_not_checked_if_any_other_field_is_missing(github, read_rules):
    github.quirks.graphql_lacks = frozenset(["DismissalRestriction.allowedActors"])
    assert read_rules().unchecked == {RULESET}


def test_a_token_without_the_actions_permission_loses_only_environments(github, visit):
    github.quirks.refused_rule_fields = frozenset(["environments"])
    owner = visit("olive", fine_grained=True)
    preview = revoke(owner)
    assert "SRE may push" in preview
    assert "SRE must review" in preview
    assert "Not checked: environments in runbooks" in preview
    assert "give your token the Actions: read permission" in owner.get("teams/sre/uses/")


@pytest.mark.parametrize("field", FIELDS)
@pytest.mark.parametrize("trouble", ["refused", "not in the schema", "no scope", "no field named"])
def test_one_kind_of_rule_that_fails_leaves_the_others(github, read_rules, field, trouble):
    errors = {
        "no scope": {"type": "INSUFFICIENT_SCOPES", "message": f"The '{field}' field requires it."},
        "no field named": {"type": "FORBIDDEN", "message": "Resource not accessible"},
    }
    if trouble == "refused":
        github.quirks.refused_rule_fields = frozenset([field])
    elif trouble == "not in the schema":
        github.quirks.graphql_lacks = frozenset([f"Repository.{field}"])
    else:
        github.fail(
            "POST",
            "graphql",
            status=200,
            body={"errors": [errors[trouble]]},
            times=None,
            when=lambda call: f"{field}(" in call.body["query"],
        )
    rules = read_rules()
    assert rules.unchecked == {FIELDS[field]}
    assert {rule.kind for rule in rules.found} == set(RULE_KINDS) - {FIELDS[field]}
    assert rules.refusal.startswith("GitHub said")


def test_every_kind_of_rule_can_be_refused(github, read_rules):
    github.quirks.refused_rule_fields = frozenset(FIELDS)
    rules = read_rules()
    assert (rules.found, rules.unchecked) == ((), set(RULE_KINDS))


@pytest.mark.parametrize(
    "field",
    [
        "Team.members",
        "Team.repositories",
        "Team.invitations",
        "Team.viewerCanAdminister",
        "Organization.membersWithRole",
        "Repository.collaborators",
        "Organization.projectsV2",
        "Team.projectsV2",
    ],
)
def test_a_sync_keeps_all_access_when_a_field_is_missing(github, field):
    def summarize(org):
        teams = {key: (team.members, team.grants) for key, team in org.teams.items()}
        return teams, org.repos, org.people

    before = read_as(github, "olive")
    github.quirks.graphql_lacks = frozenset([field])
    after = read_as(github, "olive")
    assert summarize(after) == summarize(before)
    assert bool(after.projects_problem) == ("projects" in field)
