from tests.support.acme import own_role, team_role, writes


def test_a_team_is_granted_every_repository_that_matches_a_filter(owner, world):
    preview = owner.submit(
        owner.get("repos/?name=book"), ".card-head form", team="docs", role="triage"
    )
    owner.apply(preview)
    held = [own_role(world, "Docs", repo) for repo in ("handbook", "runbooks", "infra")]
    assert held == ["triage", "triage", None]


def test_grants_are_copied_without_lowering_any(owner, world):
    world.repo("attic").archived = False
    owner.apply(owner.post("teams/docs/repos/copy/", to="skunkworks"))
    assert [own_role(world, "Skunkworks", r) for r in ("api", "attic", "site")] == [
        "read",
        "read",
        "admin",
    ]


def test_a_person_is_removed_from_all_teams(owner, world):
    preview = owner.submit(owner.get("people/Ann/"), "form[action$='/leave-teams/']")
    assert preview.text(".lead") == (
        "Ann loses all access to 4 repositories; Ann loses write on site. "
        "Anyone can still read site, which is public."
    )
    owner.apply(preview, org="acme")
    assert [team_role(world, team, "Ann") for team in ("Docs", "SRE")] == [None, None]


def test_removing_over_a_quarter_needs_the_organizations_name(owner, github, world):
    preview = owner.post("repos/?archived=no", team=["docs", "skunkworks"], role="none")
    assert "This removes 3 of the organization's 8 team roles on repositories" in preview
    assert "Type acme to confirm" in owner.apply(preview, org="yes").notice
    assert writes(github) == []
    owner.apply(preview, org="ACME")
    assert world.team("Skunkworks").repos == {}
