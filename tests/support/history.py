"""Recording and reading an organization's history, as an owner would."""

import csv
import io

from django.utils import timezone
from openpyxl import load_workbook

from dashboard.github.client import GitHub
from dashboard.github.hosts import Host
from dashboard.models import History
from dashboard.services.operations import worker

WITH_AUDIT_LOG = ("repo", "admin:org", "project", "read:audit_log")


def daily():
    """Takes the worker's reading now."""
    History.objects.update(next_try_at=timezone.now())
    worker.history.start_due_checkpoints()


def now():
    return timezone.now().strftime("%Y-%m-%dT%H:%M:%S.%f")


def download(visitor, name):
    response = visitor.client.get(f"{visitor.base}export/{name}")
    assert response.status_code == 200, response.content.decode()
    return response.getvalue()


def rows(visitor, query=""):
    return list(csv.DictReader(io.StringIO(download(visitor, f"history.csv?{query}").decode())))


def edits(visitor, query=""):
    return [row["edit"] for row in rows(visitor, query)]


def titles(page):
    return page.texts(".entry .name")


def on_github(simulator, login, **token_options):
    """A client for changes that teamsui knows nothing of."""
    return GitHub(Host.from_url(simulator.url), simulator.token(login, **token_options))


def workbook(visitor, query=""):
    """Each sheet's rows as dictionaries, by the sheet's name."""
    book = load_workbook(io.BytesIO(download(visitor, f"audit.xlsx?{query}")))
    sheets = {sheet.title: list(sheet.values) for sheet in book}
    return {
        name: [dict(zip(head, row, strict=True)) for row in rest]
        for name, (head, *rest) in sheets.items()
    }


def gaps_in(book):
    return " ".join(row["detail"] for row in book["Cover"] if row["item"] == "Gap")


def grant(world, team, repo, role):
    world.team(team).repos[world.repo(repo).id] = role


def join(world, team, login):
    world.team(team).members[world.user(login).id] = "member"


def add_owner(world, visit, login, **token_options):
    world.owners.add(world.user(login).id)
    return visit(login, **token_options)
