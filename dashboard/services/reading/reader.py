"""One read of an organisation, in stages, so that pages can show each as it arrives."""

from collections.abc import Iterator

from msgspec.structs import replace

from dashboard.github.client import GitHub
from dashboard.github.errors import GitHubError
from dashboard.org.model import Org, OrgRole, Stage, Standing, Viewer
from dashboard.org.ownership import with_own_grants
from dashboard.org.roles import Role
from dashboard.services.reading import details
from dashboard.services.reading.calls import Calls, Report
from dashboard.services.reading.contents import Contents, read_contents, read_roles_by_rest
from dashboard.services.reading.projects import start_reading_projects


class Reader:
    def __init__(self, github: GitHub, login: str, viewer: Viewer, report: Report) -> None:
        self._github = github
        self._login = login
        self._viewer = viewer
        self._calls = Calls(github, report)

    @property
    def interruption(self) -> GitHubError | None:
        """Why part of the organisation is missing, if a later read could do better."""
        return self._calls.interruption

    def stages(self) -> Iterator[Org]:
        try:
            yield from self._stages()
        finally:
            self._calls.close()

    def _stages(self) -> Iterator[Org]:
        calls, orgs, login = self._calls, self._github.orgs, self._login
        calls.phase("Reading teams", 0, 10)
        # Nothing else is asked for until the tree can be shown.
        profile = calls.start(orgs.get, login)
        server_version = calls.start(self._github.users.server_version)
        teams = self._github.teams.list(login, calls.spread)
        about = calls.result(profile)
        org = Org(
            id=about.id,
            login=about.login,
            name=about.name or about.login,
            viewer=self._viewer,
            stage=Stage.OUTLINE,
            enterprise_server=bool(calls.result(server_version)),
            base_permission=about.default_repository_permission,
            teams={team.id: team for team in teams},
        )
        yield org

        calls.phase("Reading members and grants", 10, 70)
        members = calls.start(orgs.people, login, Standing.MEMBER)
        repos = calls.start(orgs.repos, login)
        owners = calls.start(orgs.people, login, Standing.OWNER)
        custom_roles = calls.start(calls.optional, orgs.custom_roles, login)
        wide_roles = calls.start(calls.optional, orgs.repository_wide_roles, login)
        can_create = calls.start(self._can_create_teams)
        contents = read_contents(calls, org)
        org_roles = self._with_holders(calls.result(wide_roles))
        listed_roles = calls.result(custom_roles)
        people = {
            person.id: replace(person, name=contents.names.get(person.id, ""))
            for person in [*calls.result(members), *calls.result(owners)]
        }
        org = replace(
            org,
            stage=Stage.ACCESS,
            viewer=replace(self._viewer, can_create_teams=calls.result(can_create)),
            people=people,
            repos={repo.id: repo for repo in calls.result(repos)},
            custom_roles=tuple(listed_roles or ()),
            org_roles=org_roles or (),
            org_roles_known=org_roles is not None,
        )
        # An owner who is refused the list has none. Anyone else may just not be allowed to see it.
        may_have_custom_roles = bool(listed_roles) or (
            listed_roles is None and not (self._viewer.owner and self._viewer.token_sees_all)
        )
        yield with_own_grants(_filled(org, contents, may_have_custom_roles), contents.roles, {})

        calls.phase("Reading details", 70, 100)
        yield self._with_details(org, contents, may_have_custom_roles)

    def _with_details(self, org: Org, contents: Contents, may_have_custom_roles: bool) -> Org:
        calls = self._calls
        org = _filled(org, contents, may_have_custom_roles)
        add_projects = start_reading_projects(calls, org)
        add_invitations = details.start_reading_invitations(calls, org)
        add_collaborators = details.start_reading_collaborators(calls, org, may_have_custom_roles)

        unnamed = [team for team, _ in org.walk() if not team.roles_named]
        read_roles_by_rest(calls, org, list(calls.affordable(unnamed)), contents)
        org = _filled(org, contents, may_have_custom_roles)
        org = details.with_settled_grants(calls, org, contents.roles)
        org = details.with_ldap_names(calls, org)
        org = add_collaborators(add_invitations(add_projects(org)))
        return replace(org, stage=Stage.COMPLETE)

    def _can_create_teams(self) -> bool:
        if self._viewer.owner:
            return True
        return self._calls.graphql(self._github.batches.can_create_teams, self._login) is not False

    def _with_holders(self, roles: dict[int, OrgRole] | None) -> tuple[OrgRole, ...] | None:
        if roles is None:
            return None
        lists = [(role_id, kind) for role_id in roles for kind in ("teams", "users")]
        read = self._github.orgs.role_holders
        holders = dict(self._calls.each(lambda wanted: read(self._login, *wanted), lists))
        if len(holders) < len(lists):
            return None
        held = (
            replace(role, team_ids=holders[key, "teams"], person_ids=holders[key, "users"])
            for key, role in roles.items()
        )
        return tuple(role for role in held if role.team_ids or role.person_ids)


def _filled(org: Org, contents: Contents, may_have_custom_roles: bool) -> Org:
    def named(team_id: int, roles: dict[int, Role]) -> bool:
        doubtful = (may_have_custom_roles or not role.built_in for role in roles.values())
        return team_id in contents.named or not any(doubtful)

    teams = {}
    for team in org.teams.values():
        roster = contents.rosters.get(team.id)
        if roster:  # Someone who joined or left in mid-read is in one list but not the other.
            members = {key: role for key, role in roster.members.items() if key in org.people}
            roster = replace(roster, members=members)
        roles_named = named(team.id, contents.roles.get(team.id, {}))
        teams[team.id] = replace(team, roster=roster, roles_named=roles_named)
    return replace(org, teams=teams)
