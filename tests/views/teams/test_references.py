"""Platform has write on api, which SRE and On-call inherit. Docs has read there."""

import pytest

from dashboard.demo.world import SimRule

API = """# Owners
*       @acme/platform
/ops/   @ACME/SRE @acme/platform  # Pagers
/docs/  @acme/docs @acme/gone
"""


@pytest.fixture(autouse=True)
def _named(world):
    world.repo("api").files = {".github/CODEOWNERS": API, "CODEOWNERS": "* @acme/on-call"}
    world.repo("site").files = {"docs/CODEOWNERS": "* @acme/docs"}
    sre, docs = [world.team("SRE").id], [world.team("Docs").id]
    world.repo("runbooks").rules = [
        SimRule(1, "protection", "main", {"push": sre}),
        SimRule(2, "ruleset", "Releases", {"bypass": sre, "review": sre}),
        SimRule(3, "environment", "live", {"review": sre}),
    ]
    world.repo("site").rules = [
        SimRule(4, "protection", "main", {"push": docs}),
        SimRule(5, "environment", "www", {"review": docs}),
    ]


def broken(page):
    return page.texts("#broken-lines .owners-line > p")


def queries(github):
    return [
        call.operation
        for call in github.calls
        if call.operation in ("CodeOwners", "Rules", "RulesetReviewers")
    ]


def test_a_rename_names_the_line_and_then_gives_it_with_githubs_handle(world, owner):
    preview = owner.post("teams/sre/edit/", name="Site Reliability")
    assert broken(preview) == ["api .github/CODEOWNERS, line 3: SRE is renamed."]
    assert preview.values("#broken-lines input") == [
        "/ops/   @acme/site-reliability @acme/platform  # Pagers"
    ]
    world.add_team("site.reliability")
    assert "@acme/site-reliability-1 " in owner.apply(preview).values("#broken-lines input")[0]
    assert "Change it to /ops/ @acme/site-reliability-1" in owner.get(
        "teams/site-reliability-1/uses/"
    )


def test_a_rename_that_keeps_the_handle_or_breaks_no_line_is_made_at_once(owner):
    assert not owner.post("teams/sre/edit/", name="sre").is_preview
    assert not owner.post("teams/on-call/edit/", name="Pager").is_preview


@pytest.mark.parametrize(("flavour", "count"), [("cloud", 4), ("ghes-3.14", 3)])
def test_deleting_or_revoking_lists_the_rules(github, visit, flavour, count):
    github.flavour = flavour
    owner = visit("olive")
    for page in (
        owner.get("teams/sre/delete/"),
        owner.post("teams/sre/repos/", repo="runbooks", role="none"),
    ):
        assert len(page.texts("#naming-rules .row")) == count
        assert "Environment live : SRE approves deployments" in page
        assert not page.has("#not-checked")


def test_the_tab_shows_lines_that_work_and_those_that_do_not(owner):
    page = owner.get("teams/docs/uses/")
    assert page.texts("#code-owners .titled") == [
        "api .github/CODEOWNERS, line 4 Does not work Docs does not have write access.",
        "site docs/CODEOWNERS, line 1",
    ]
    assert len(page.texts("#rules .row")) == 2


def test_the_findings_page_lists_lines_that_are_already_broken(owner):
    (found,) = owner.get("review/").texts("[data-kind=codeowners] .row .titled")
    assert "line 4: Docs does not have write access; There is no visible team @acme/gone" in found


def test_what_a_maintainer_may_not_read_is_not_checked(maintainer):
    rules = maintainer.get("teams/docs/uses/").text("#rules")
    assert "Environment www" in rules
    assert "Not checked: branch protections and rulesets in api, attic and site" in rules


def test_a_refusal_that_voids_the_whole_repository_is_not_called_none(github, maintainer):
    github.quirks.refuses_hidden_protections = True
    rules = maintainer.get("teams/docs/uses/").text("#rules")
    assert "Not checked: branch protections and rulesets in api" in rules


@pytest.mark.parametrize("trouble", ["no GraphQL", "no files", "down", "binary"])
def test_files_that_cannot_be_read_are_never_called_none(github, world, visit, trouble):
    owner = visit("olive", fine_grained=True)
    github.quirks.graphql_enabled, github.quirks.files_hidden = (
        trouble != "no GraphQL",
        trouble == "no files",
    )
    if trouble == "down":
        github.fail("POST", "graphql", operation="CodeOwners", times=None)
    world.repo("api").files[".github/CODEOWNERS"] = "\0" + API
    assert "Not checked: CODEOWNERS in api" in owner.get("teams/platform/uses/").text(
        "#code-owners"
    )
    assert "No CODEOWNERS line references" not in owner.get("teams/platform/uses/")
    assert "Not checked" in owner.get("review/").text("[data-kind=codeowners]")
    assert (
        "Not checked: CODEOWNERS in api"
        in owner.post("teams/platform/repos/", repo="api", role="read").notice
    )


def test_it_takes_three_calls_for_25_repositories_and_none_in_the_first_read(github, world, owner):
    for number in range(47):
        repo = world.add_repo(f"service{number}")
        repo.rules.append(SimRule(number + 10, "ruleset", "Default"))
        world.team("SRE").repos[repo.id] = "write"
    owner.get("teams/sre/repos/")
    assert queries(github) == []
    github.calls.clear()
    owner.get("teams/sre/uses/")
    assert len(github.calls) == len(queries(github)) == 6
    owner.get("teams/sre/uses/")
    assert len(github.calls) == 6


def test_a_line_stays_text(world, owner):
    world.repo("api").files = {"CODEOWNERS": '"><script>x</script> @acme/sre'}
    for page in (owner.get("teams/sre/uses/"), owner.post("teams/sre/edit/", name="Ops")):
        assert "<script>x" in page
        assert "<script>x" not in page.html


def test_an_edit_reads_the_files_again(world, owner):
    owner.get("teams/sre/uses/")
    world.repo("runbooks").files = {"CODEOWNERS": "/new/ @acme/sre"}
    assert "/new/ @acme/sre" in owner.submit(owner.get("teams/sre/edit/"), "form.form", name="Ops")


def test_a_merge_that_stopped_lists_no_line_to_correct(github, world, owner):
    world.repo("runbooks").files = {"CODEOWNERS": "* @acme/sre"}
    preview = owner.post("teams/sre/merge/", into="docs")
    github.fail("PUT", "/repos/acme/runbooks", status=403)
    assert preview.has("#broken-lines")
    assert not owner.apply(preview).has("#broken-lines")


def test_a_line_that_github_ignores_is_marked(world, owner):
    world.repo("api").files = {"CODEOWNERS": "*.[ch] @acme/sre\n/ops/ @acme/sre\n/ops/ @bob"}
    page = owner.get("teams/sre/uses/")
    assert "GitHub skips this line" in page
    assert "Line 3 overrides this line" in page
