import pytest
from django.core.files.uploadedfile import SimpleUploadedFile

from dashboard.forms.imports import get_allowed_import_hosts
from dashboard.github.hosts import Host
from tests.exchange.files import exported, workbook
from tests.support.acme import own_role, writes


def test_a_fresh_export_is_said_to_match(world, owner):
    page = owner.post("import/", text=exported(world, "grants").decode())
    assert page.text("main .notice") == "Nothing to change: acme already matches the file."


def test_a_header_alone_is_not_said_to_match(owner):
    page = owner.post("import/", text="team,repo,role")
    assert "matches" not in page
    assert "The file has no rows. The file leaves out 12 team permissions" in page.text(
        "main .notice"
    )


def test_the_preview_says_who_was_skipped(owner):
    page = owner.post("import/", text="teams: {SRE: {members: [Ann, quentin, bob]}}")
    assert page.is_preview
    assert "Add bob to SRE" in page
    assert "Skipped, as they are not in acme: quentin." in page


def test_an_uploaded_matrix_is_applied(github, world, owner):
    content = workbook([["team", f"{github.url}/acme/api", "site"], ["docs", "write", None]])
    owner.apply(owner.post("import/", file=SimpleUploadedFile("access.xlsx", content)))
    assert [own_role(world, "Docs", repo) for repo in ("api", "site")] == ["write", "write"]


def test_an_upload_in_a_code_page_is_refused_with_its_line(github, owner):
    content = "teams:\n  Docs: {description: Документация}".encode("cp1251")
    page = owner.post("import/", file=SimpleUploadedFile("org.yaml", content))
    assert (page.status, writes(github)) == (422, [])
    assert "Line 2 is not UTF-8" in page


def test_half_a_character_in_json_is_refused_like_any_unknown_name(owner):
    page = owner.post("import/", text='[{"team": "docs", "login": "\\ud800"}]')
    assert "Row 1: there is no member" in page


@pytest.mark.parametrize(
    ("url", "hosts"),
    [
        ("https://git.example.com:8443", ["git.example.com"]),
        ("http://127.0.0.1:9", ["github.com", "127.0.0.1"]),
    ],
)
def test_addresses_must_be_on_the_installations_own_github(settings, url, hosts):
    settings.GITHUB_HOST = Host.from_url(url)
    assert get_allowed_import_hosts() == hosts
