"""Reading only the details that something needs gives the answer that reading all of them does."""

from random import Random

import pytest

from dashboard.demo.quirks import Quirks
from dashboard.org.access.access_sources import get_team_access, list_person_sources
from dashboard.org.browsing.filters import Filters
from dashboard.org.browsing.findings import KINDS, get_details_for_findings, list_findings
from dashboard.org.planning.preview import Preview, preview_needs
from dashboard.org.updates import needs
from dashboard.services.files import exporting
from dashboard.services.sync import one_off
from dashboard.services.sync.org_sync import EVERYTHING
from tests.support.random_org import random_edit, random_world
from tests.support.seeds import seeds


@pytest.fixture(params=seeds(12))
def case(request, github):
    """A source of choices, the organization with every detail, and a way to read it with fewer."""
    random = Random(request.param)
    github.world = random_world(random)
    github.flavour = random.choice(["cloud", "ghes-3.14"])
    github.quirks = Quirks(
        graphql_lists_inherited=random.random() < 0.5, lists_org_role_grants=random.random() < 0.5
    )
    token = github.token(random.choice(["olive", "olive", "Person1", "Person2"]))

    def read(wants, parts=EVERYTHING):
        return one_off.sync_with_token(token, "acme", lambda *_: None, parts, wants)

    return random, read(needs.for_everything), read


def test_a_teams_roles(case):
    random, whole, read = case
    key = random.choice(sorted(whole.teams))
    part = read(lambda org: needs.for_cells(org, needs.iter_team_repo_pairs(org, [org.teams[key]])))
    for repo_id in whole.repos:
        held, expected = (get_team_access(org, org.teams[key], repo_id) for org in (part, whole))
        assert (held.role, held.own) == (expected.role, expected.own)


def test_a_persons_paths(case):
    random, whole, read = case
    person = random.choice(whole.members_by_login)
    part = read(lambda org: needs.for_people_access(org, [person], org.repos))

    def paths(org, repo_id):
        found = list_person_sources(org, person, org.repos[repo_id])
        return [(path.kind, path.grant, [team.id for team in path.teams]) for path in found]

    assert [paths(part, key) for key in whole.repos] == [paths(whole, key) for key in whole.repos]


def test_a_preview_and_its_undo(case):
    random, whole, read = case

    def shown(preview):
        steps = [(s.description, s.refusal, s.edit.plan_undo(preview.after)) for s in preview.steps]
        return steps, preview.impact.sentence, list(preview.warnings)

    for number in range(3):
        plan = [random_edit(random, whole, number)]
        part = read(lambda org, plan=plan: preview_needs(org, plan))
        assert shown(Preview(part, plan)) == shown(Preview(whole, plan))


def test_an_export(case):
    random, whole, read = case
    for kind in random.sample(exporting.EXPORT_KINDS, 3):
        part = read(
            lambda org, kind=kind: exporting.get_export_needs(org, kind, Filters()),
            exporting.EXPORT_PARTS[kind],
        )
        files = (exporting.export_org(org, kind, "csv", Filters()) for org in (part, whole))
        assert len({b"".join(file.chunks) for file in files}) == 1, kind


def test_the_review(case):
    _, whole, read = case
    part = read(lambda org: get_details_for_findings(org, tuple(KINDS)))
    for kind in KINDS:
        found, expected = ([(f.key, f.fix) for f in list_findings(o, kind)] for o in (part, whole))
        assert found == expected, kind
