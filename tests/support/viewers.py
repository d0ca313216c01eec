"""A hand-built organization and stored rows, for testing who may do what without GitHub.

olive is an owner. mia maintains Docs, and has Maintain on handbook. ray is an admin of handbook.
ann is in Docs, which is a child of Product. dee is in Labs, which is secret. max is in no team.
"""

from datetime import timedelta

from django.utils import timezone
from msgspec.structs import replace

from dashboard.models import AccessRequest, Account, Change, ChangeRow, Expiry, SignIn, encode_edit
from dashboard.org.edits import NO_TEAM, ScheduledExpiry, Subject, build_role_edit
from dashboard.org.model import Grant, Org, Person, Repo, Roster, Settings, Standing, Team, Viewer
from dashboard.org.roles import ADMIN, BUILT_IN, READ, WRITE

HOST, OTHER_HOST = "https://github.invalid", "https://other.invalid"
ORG_ID, OTHER_ORG_ID = 900, 901
DOCS, PRODUCT, LABS = 1, 2, 3
HANDBOOK, API, SITE = 11, 12, 13
PEOPLE = {
    login: Person(key, login, standing=Standing.OWNER if login == "olive" else Standing.MEMBER)
    for key, login in enumerate(["olive", "mia", "ray", "ann", "dee", "max"], start=101)
}

ANN_IN_DOCS = Subject(DOCS, person=PEOPLE["ann"])
DOCS_ON_HANDBOOK = Subject(DOCS, HANDBOOK)
MAX_ON_HANDBOOK = Subject(NO_TEAM, HANDBOOK, PEOPLE["max"])
# Fields for `create_request`: a request to join a team, and one for a repository hidden from its
# requester.
TO_JOIN = {"repo_id": None, "repo_name": "", "role_name": "", "role_base": ""}
BY_TYPED_NAME = {"repo_id": None}


def build_org(login, *, hidden=(), **viewer_fields):
    """Return the organization as one person sees it, without the teams or repos in `hidden`."""
    me = PEOPLE[login]

    def build_team(key, settings, members, grants):
        roster = Roster(
            {PEOPLE[name].id: role for name, role in members.items()},
            viewer_administers=members.get(login) == "maintainer",
        )
        grants = {repo: Grant(role) for repo, role in grants.items() if repo not in hidden}
        return Team(key, "", settings.name.lower(), settings, roster=roster, grants=grants)

    teams = [
        build_team(
            DOCS,
            Settings("Docs", parent_id=PRODUCT),
            {"mia": "maintainer", "ann": "member"},
            {HANDBOOK: WRITE},
        ),
        build_team(PRODUCT, Settings("Product"), {}, {API: READ}),
        build_team(LABS, Settings("Labs", privacy="secret"), {"dee": "member"}, {}),
    ]
    on_handbook = {"ray": ADMIN, "mia": BUILT_IN["maintain"]}.get(login)
    repos = [
        Repo(HANDBOOK, "", "handbook", viewer_role=on_handbook),
        Repo(API, "", "api"),
        Repo(SITE, "", "site", "public"),
    ]
    return Org(
        ORG_ID,
        "acme",
        "Acme",
        replace(Viewer(me.id, login, me.owner), **viewer_fields),
        teams={team.id: team for team in teams if team.id not in hidden},
        repos={repo.id: repo for repo in repos if repo.id not in hidden},
        people={person.id: person for person in PEOPLE.values()},
    )


def get_account(login, host=HOST):
    return Account.objects.get_or_create(host=host, github_id=PEOPLE[login].id, login=login)[0]


def create_sign_in(login, host=HOST, **fields):
    return SignIn.objects.create(account=get_account(login, host), **fields)


def create_request(login="ann", *, host=HOST, **fields):
    """Store a request, by default for Admin on handbook for Docs."""
    defaults = {
        "org_id": ORG_ID,
        "org_login": "acme",
        "team_id": DOCS,
        "team_name": "Docs",
        "repo_id": HANDBOOK,
        "repo_name": "handbook",
        "role_name": "admin",
        "role_base": "admin",
    }
    return AccessRequest.objects.create(account=get_account(login, host), **defaults | fields)


def create_change(signed_in, edit=None, **fields):
    """Store a change with one row, by default a finished one."""
    edit = edit or build_role_edit(DOCS_ON_HANDBOOK, None, WRITE)
    defaults = {"org_id": ORG_ID, "org_login": "acme", "state": Change.State.FINISHED}
    change = Change.objects.create(
        account=signed_in.account, sign_in=signed_in, **defaults | fields
    )
    ChangeRow.objects.create(
        change=change, position=0, edit_data=encode_edit(edit), team_id=edit.subject.team_id
    )
    return change


def create_expiry(subject=DOCS_ON_HANDBOOK, *, by="ray", host=HOST, org_id=ORG_ID, hours=1):
    role = WRITE if subject.repo_id else "member"
    change = create_change(create_sign_in(by, host), build_role_edit(subject, None, role))
    expiry = Expiry(
        account=change.account,
        org_id=org_id,
        org_login="acme",
        team_id=subject.team_id,
        target=subject.target,
        granted_by=change.rows.get(),
    )
    ending = ScheduledExpiry(timezone.now() + timedelta(hours=hours), None)
    expiry.schedule(subject, role, ending)
    return expiry
