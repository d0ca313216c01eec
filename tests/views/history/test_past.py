import io
from datetime import timedelta

import pytest
from django.utils import timezone
from openpyxl import load_workbook

from dashboard.models import AccessRequest
from dashboard.org.wording import format_utc
from tests.support.acme import writes
from tests.support.history import daily, download, now

DAY = timedelta(days=1).total_seconds()


@pytest.fixture
def then(clock, world, keeper):
    """A time at which Ann was still in SRE, which had yet to be renamed."""
    at = now()
    clock.advance(DAY)
    del world.team("SRE").members[world.user("Ann").id]
    world.rename_team(world.team("SRE"), "Ops")
    keeper.refresh()
    return at


def test_a_repository_shows_who_had_what_and_its_links_stay_in_the_past(then, keeper):
    page = keeper.get(f"repos/infra/?at={then}")
    assert "admin Member of SRE , child of Platform" in page.text("[data-login=Ann]")
    assert "You are looking at the past" in page
    assert not page.has("main form[method=post]")
    team = keeper.get(page.values("[data-login=Ann] .paths a", "href")[0])
    assert team.values("[data-login]", "data-login") == ["Ann", "cy"]
    assert not keeper.get("repos/infra/").has("[data-login=Ann]")


def test_a_team_is_found_by_its_name_then_or_now(then, keeper):
    for path in ("teams/sre/", "teams/ops/", "teams/ops/members/", "teams/ops/repos/"):
        assert keeper.get(f"{path}?at={then}").text("h1") == "SRE", path


def test_someone_who_has_left_still_has_a_past(then, world, keeper):
    world.remove_member(world.user("Ann"))
    keeper.refresh()
    page = keeper.get(f"people/ann/?at={then}")
    assert page.texts("[data-list=teams] .name") == ["Docs", "SRE"]
    assert "no longer in acme" in page
    link = keeper.get("history/").one("a.name:-soup-contains('Removed Ann from the organization')")
    assert keeper.get(link["href"]).text("h1") == "Ann"


def test_the_form_on_todays_page_follows_a_name_that_changed_hands(then, world, keeper):
    world.rename_team(world.team("Docs"), "SRE")
    keeper.refresh()
    key = keeper.get("teams/sre/").one(".history-menu [name=id]")["value"]
    assert keeper.get(f"teams/sre/?at={then}&id={key}").text("h1") == "Docs"


def test_a_day_means_its_end_and_a_zone_is_heeded(then, keeper):
    east = (timezone.now() + timedelta(hours=1)).strftime("%Y-%m-%dT%H:%M")
    assert keeper.get(f"teams/ops/?at={timezone.now():%Y-%m-%d}").text("h1") == "Ops"
    assert keeper.get(f"teams/ops/?at={east}+02:00").text("h1") == "SRE"


def test_a_date_before_the_first_checkpoint_is_refused_with_its_date(keeper):
    for path in ("repos/api/", "export/access.csv"):
        page = keeper.get(f"{path}?at=2020-01-01")
        assert page.status == 404
        assert format_utc(timezone.now()).partition(",")[0] in page


def test_an_invalid_time_is_refused(keeper):
    for at in ("", "March", "2026-13-01", "0001-01-01T00:00%2B05:00", "٢٠٢٦-01-01"):
        page = keeper.get(f"repos/api/?at={at}")
        assert page.status == 400, at
        assert "such as 2026-03-31" in page, at


def test_nothing_is_changed_from_a_past_address(then, github, keeper):
    page = keeper.post(f"teams/docs/repos/?at={then}", repo="api", role="write")
    assert page.status == 405
    assert writes(github) == []


class TestAuditWorkbook:
    def sheets(self, visitor, query=""):
        book = load_workbook(io.BytesIO(download(visitor, f"audit.xlsx?{query}")))
        return {sheet.title: list(sheet.values) for sheet in book}

    def test_it_has_both_ends_and_every_change_with_its_approver(
        self, requests_on, then, keeper, maintainer
    ):
        maintainer.post(
            "requests/new/", team="docs", repo="api", role="write", reason="=For the guide"
        )
        request = keeper.get(f"requests/{AccessRequest.objects.get().id}/")
        keeper.submit(request, "form:has([value=approve])", decision="approve", reason="Fine")
        daily()
        sheets = self.sheets(keeper)
        assert list(sheets) == ["Cover", "Access at start", "Access at end", "Changes"]
        held = ("Ann", "infra", "admin", "platform")
        assert held in sheets["Access at start"]
        assert held not in sheets["Access at end"]
        assert sheets["Changes"][-1][-5:-1] == ("Fine", "mia", "=For the guide", "olive")
        assert len(sheets["Changes"]) == 4

    def test_the_cover_says_who_read_it_and_names_every_gap(self, then, clock, keeper):
        clock.advance(5 * DAY)
        daily()
        cover = self.sheets(keeper, "from=2020-01-01")["Cover"]
        assert dict(cover)["Read by"].startswith("olive, as an owner: 3 checkpoints")
        assert "admin:org, project, read:audit_log, repo" in dict(cover)["Token reach"]
        assert [detail[:20] for item, detail in cover if item == "Gap"] == [
            "Nothing is recorded ",
            "No checkpoint was ta",
            "No author is known f",
        ]
