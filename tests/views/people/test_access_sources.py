from dashboard.demo.world import OrganizationRole


def test_a_person_has_every_source_with_the_winner_first(world, owner):
    world.base_permission = "read"
    world.repo("api").collaborators[world.user("Ann").id] = "maintain"
    assert owner.get("people/ANN/").texts("[data-repo=api] li") == [
        "maintain Direct access",
        "write Member of SRE , child of Platform",
        "read Member of Docs",
        "read Base permission",
    ]


def test_a_person_has_access_only_through_a_source(owner):
    page = owner.get("people/cy/")
    assert page.values("[data-repo]", "data-repo") == ["infra", "runbooks", "api"]
    assert owner.get("people/cy/?name=RUN").values("[data-repo]", "data-repo") == ["runbooks"]
    assert "may be hidden from you" not in page


def test_an_organization_role_gives_access_to_every_repository(world, owner):
    world.organization_roles[1] = OrganizationRole(
        1, "all_repo_triage", "triage", {world.team("SRE").id}
    )
    page = owner.get("people/cy/")
    assert len(page.texts("[data-repo]")) == len(world.repos)
    assert "which has the organization role all_repo_triage" in page.text("[data-repo=site]")


def test_a_custom_role_is_shown_beside_a_stronger_role_and_not_folded(world, owner):
    world.custom_roles["alerts"] = "read"
    world.team("Docs").repos[world.repo("api").id] = "alerts"
    assert owner.get("people/Ann/").texts("[data-repo=api] .paths > ol .role") == [
        "write",
        "alerts",
    ]
