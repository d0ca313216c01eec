import pytest

from dashboard.exchange.problems import BadFile
from tests.support.acme import state

REORGANIZATION = """
orgs:
  acme:
    admins: [somebody-else]
    teams:
      Engineering:
        maintainers: [bob]
        repos: {handbook: read}
        teams:
          Skunkworks:
            teams:
              Prototypes: {members: [cy]}
          Writers:
            previously: [Docs]
            members: [max]
"""


@pytest.mark.parametrize(
    "wrapper", ["{teams: %s}", "{members: [], teams: %s}", "{orgs: {ACME: {teams: %s}}}"]
)
def test_a_file_that_names_one_team_leaves_every_other_alone(planned, wrapper):
    assert planned(wrapper % "{SRE: {repos: {runbooks: write, infra: triage}}}") == [
        "Give SRE write on runbooks"
    ]


def test_a_list_that_is_given_is_set_and_one_that_is_missing_is_left(planned):
    assert planned("teams:\n  Docs:\n    members: null\n    repos: {api: read, site: none}") == [
        "Remove Docs from attic",
        "Remove Docs from site",
        "Remove Ann from Docs",
    ]


def test_an_owner_listed_as_a_plain_member_is_no_difference(world, planned):
    world.team("Docs").members[world.user("olive").id] = "maintainer"
    assert planned("teams: {Docs: {maintainers: [MIA], members: [ann, olive]}}") == []


def test_every_scalar_is_text(world, planned):
    for login in ("no", "0123", "null"):
        world.members.add(world.add_user(login).id)
    assert planned("teams: {SRE: {members: [Ann, no, 0123, null]}}") == [
        "Add no to SRE",
        "Add 0123 to SRE",
        "Add null to SRE",
    ]


def test_anchors_can_share_a_list(planned):
    text = "teams:\n  SRE: &crew {members: [Ann, cy], teams: }\n  Docs: {<<: *crew}"
    assert planned(text) == ["Add cy to Docs", "Add cy to SRE"]


def test_a_reorganization_is_applied_parents_first_and_then_plans_nothing(owner, world, planned):
    members = set(world.members)
    owner.apply(owner.post("import/", text=REORGANIZATION))

    teams = state(world)
    assert [teams[name]["parent"] for name in ("Prototypes", "Skunkworks", "Writers")] == [
        "Skunkworks",
        "Engineering",
        "Engineering",
    ]
    assert teams["Engineering"]["members"] == {"bob": "maintainer"}
    assert teams["Writers"]["members"] == {"mia": "maintainer", "max": "member"}
    assert "Platform" in teams
    assert world.members == members
    assert planned(REORGANIZATION) == []


def test_a_parent_and_its_child_can_change_places(planned):
    assert planned("teams: {SRE: {teams: {Platform: }}}") == [
        "Move SRE to the top level",
        "Move Platform under SRE",
    ]


def laughs():
    lines = ["a0: &a0 [x, x, x, x, x, x, x, x, x]"]
    lines += [f"a{n}: &a{n} [{', '.join([f'*a{n - 1}'] * 9)}]" for n in range(1, 9)]
    return "\n".join([*lines, "teams: {}"])


@pytest.mark.parametrize(
    ("text", "problem"),
    [
        ("orgs: {other: {teams: {}}}", "describes other, not acme"),
        ("teams:\n  Docs:\n    members:\n    - bobb", "Line 4: there is no member bobb"),
        (
            "teams:\n  Docs:\n    memebrs: []",
            "Line 3: a team has no memebrs. Did you mean members?",
        ),
        ("teams:\n  Docs: {repos: {api: }}", "Line 2: the role is empty"),
        ("teams:\n  Docs: {members: bob}", "members must be a list"),
        ("teams:\n  Docs: {members: [bob], maintainers: [BOB]}", "both a maintainer and a member"),
        ("teams:\n  Docs:\n  Docs:", "Line 3: Docs is given twice"),
        (
            "teams:\n  Docs:\n  Words: {previously: [Docs]}",
            "Line 3: Words is the team on line 2 too",
        ),
        ("teams:\n  Docs: {teams: {A: {privacy: secret}}}", "must be closed"),
        ("teams:\n  Docs: [", "not valid YAML"),
        ("teams: " + "[" * 50_000, "limit of 128 levels"),
        ("teams: &loop {A: {teams: *loop}}", "limit of 500,000 values"),
        (laughs(), "limit of 500,000 values"),
    ],
    ids=lambda value: value[:30],
)
def test_a_bad_file_is_refused_with_its_line_and_cause(planned, text, problem):
    with pytest.raises(BadFile) as refusal:
        planned(text)
    assert problem in str(refusal.value)


def test_pasted_text_is_kept_when_it_is_refused(owner):
    page = owner.post("import/", text="teams:\n  Docs: {members: [</textarea>]}")
    assert page.status == 422
    assert page.one("#text").text.strip() == "teams:\n  Docs: {members: [</textarea>]}"


@pytest.mark.parametrize("login", ["quentin", "bobby-tables", "oscar"])
def test_someone_who_has_left_is_skipped_and_the_rest_is_planned(world, planned, noted, login):
    world.repo("api").collaborators[world.user("oscar").id] = "read"
    text = f"teams: {{SRE: {{members: [Ann, {login}, max]}}}}"
    assert planned(text) == ["Add max to SRE"]
    assert f"Skipped, as they are not in acme: {login}." in noted(text)


@pytest.mark.parametrize(
    ("members", "meant"),
    [
        ("Ann, bbo", "bob"),
        ("Ann, mux", "max"),
        ("Ann, alexandr-pertov", "alexander-petrov"),
        ("annika", "Ann"),
        ("Ann, bob cy", "bob"),
    ],
)
def test_a_likely_typo_stops_the_import(join, refused, members, meant):
    join("alexander-petrov")
    assert f"Did you mean {meant}?" in refused(f"teams: {{SRE: {{members: [{members}]}}}}")


@pytest.mark.parametrize(
    "text",
    [
        "teams: {SRE: {members: [Ann, rob, bob]}}",
        "members: [bob, rob]\nteams: {SRE: {members: [Ann, rob]}}",
    ],
)
def test_a_login_is_no_typo_for_one_that_the_file_lists_beside_it(noted, text):
    assert "Skipped, as they are not in acme: rob." in noted(text)
