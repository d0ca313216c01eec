import json
from datetime import timedelta

import pytest
from django.core.exceptions import ImproperlyConfigured
from django.utils import timezone

from dashboard.demo.listener import Listener
from dashboard.demo.messages import Reply
from dashboard.models import AccessRequest, Expiry, Notice
from dashboard.services import notifications, temporary
from dashboard.services.operations import worker
from teamsui import environment

pytestmark = pytest.mark.usefixtures("requests_on")


class Receiver:
    def __init__(self):
        self.status, self.got = 200, []
        self.listener = Listener(self._respond)
        self.url = f"json://127.0.0.1:{self.listener.port}/hush-hush"

    def _respond(self, method, target, headers, body):
        if self.status == 200:
            notice = json.loads(body)
            self.got.append((notice["title"], notice["message"]))
        return Reply(self.status, body={})


@pytest.fixture
def channels(settings):
    both = [Receiver(), Receiver()]
    settings.NOTIFY_URLS, settings.SITE_URL = [r.url for r in both], "https://teams.example"
    for receiver in both:
        receiver.listener.start()
    yield both
    for receiver in both:
        receiver.listener.close()


def titles(receiver):
    worker.send_notifications()
    return [title for title, _ in receiver.got]


def test_a_new_request_and_its_decision_are_each_a_line_and_a_link(channels, member, maintainer):
    member.post("requests/new/", team="docs", reason="@everyone <!channel>")
    address = f"/orgs/acme/requests/{AccessRequest.objects.get().id}/"
    maintainer.post(address, decision="deny", reason="Private words")
    assert channels[0].got == []  # No page waits for a channel.
    worker.send_notifications()
    assert (
        channels[0].got
        == channels[1].got
        == [
            ("max requests to join docs", f"https://teams.example{address}"),
            ("A request from max was denied", f"https://teams.example{address}"),
        ]
    )
    assert Notice.objects.count() == 0


def test_a_notice_names_only_what_every_member_can_see(channels, visit):
    fields = {"role": "admin", "reason": "Why not"}
    visit("Ann").post("requests/new/", team="docs", repo="site api handbook", **fields)
    visit("dee").post("requests/new/", team="skunkworks", repo="api", **fields)
    assert titles(channels[0]) == [
        "Ann requests access to site for docs",
        *["Ann requests access to a repository for docs"] * 2,
        "dee requests access to a repository for a team",
    ]


def test_a_failing_channel_is_tried_again_alone_and_its_address_is_not_logged(
    channels, member, caplog
):
    channels[0].status = 500
    assert "Request sent" in member.post("requests/new/", team="docs", reason="Please").notice
    worker.send_notifications()
    channels[0].status = 200
    Notice.objects.update(next_try_at=timezone.now())
    assert titles(channels[0]) == titles(channels[1]) == ["max requests to join docs"]
    assert "Address 1 of TEAMSUI_NOTIFY_URLS" in caplog.text
    assert "hush-hush" not in caplog.text


def test_a_channel_that_never_answers_is_given_up(channels, member):
    channels[0].status = 500
    member.post("requests/new/", team="docs", reason="Please")
    for _ in range(notifications.MOST_TRIES):
        assert Notice.objects.update(next_try_at=timezone.now()) == 1
        worker.send_notifications()
    assert Notice.objects.count() == 0


def test_overdue_access_is_reported_once(channels, maintainer):
    maintainer.post("teams/docs/repos/", repo="handbook", role="write", lasts="1h")
    temporary.report_overdue()
    assert titles(channels[0]) == []
    Expiry.objects.update(ends_at=timezone.now() - timedelta(hours=1))
    temporary.report_overdue()
    temporary.report_overdue()
    assert titles(channels[0]) == ["Temporary access that mia granted is overdue"]


def test_the_setting_is_split_between_addresses_and_a_bad_one_is_not_repeated(monkeypatch):
    urls = ["json://127.0.0.1/a?+to=x,y", "form://127.0.0.1/b", "xml://127.0.0.1/c"]
    monkeypatch.setenv("TEAMSUI_NOTIFY_URLS", "{},{}, {}".format(*urls))
    assert environment.notify_urls() == urls
    monkeypatch.setenv("TEAMSUI_NOTIFY_URLS", f"{urls[0]} nosuch://hush-hush")
    with pytest.raises(ImproperlyConfigured, match=r"address 2\. See its list of services\.$"):
        environment.notify_urls()
