"""One read of an organisation, in stages, so that pages can show each as it arrives."""

from collections.abc import Iterable, Iterator, Sequence
from functools import partial

from msgspec.structs import replace

from dashboard.github.client import GitHub
from dashboard.github.errors import GitHubError, NotFound
from dashboard.org.blind_spots import COLLABORATORS, ORG_ROLES
from dashboard.org.facts import Fact
from dashboard.org.model import Org, OrgRole, Person, Stage, Standing, Viewer
from dashboard.org.roles import Role
from dashboard.services.reading import details, recent, strays
from dashboard.services.reading.calls import Calls, Report
from dashboard.services.reading.contents import Contents, read_contents, read_roles_by_rest
from dashboard.services.reading.projects import start_reading_projects


class Reader:
    def __init__(
        self,
        github: GitHub,
        login: str,
        viewer: Viewer,
        report: Report,
        earlier: Org | None = None,
        recent_facts: Sequence[Fact] = (),
    ) -> None:
        """`recent_facts` are what writes to the `earlier` read showed, moments ago."""
        self._github = github
        self._login = login
        self._viewer = viewer
        self._calls = Calls(github, report)
        self._earlier, self._recent_facts = earlier, recent_facts
        self._contents = Contents()
        self._may_have_custom_roles = True
        self._sought: set[int] = set()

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
        if self._earlier and self._earlier.id != org.id:  # The login has passed to another.
            self._earlier, self._recent_facts = None, ()
        parents = {team.parent_id for team in teams if team.parent_id}
        named = strays.missing_teams(calls, org, parents | recent.team_ids_in(self._recent_facts))
        yield (org := replace(org, teams=org.teams | {team.id: team for team in named}))

        calls.phase("Reading members and grants", 10, 70)
        people = calls.start(self._people)
        repos = calls.start(orgs.repos, login)
        custom_roles = calls.start(calls.optional, orgs.custom_roles, login)
        wide_roles = calls.start(
            partial(calls.optional, orgs.repository_wide_roles, login, about=ORG_ROLES)
        )
        can_create = calls.start(self._can_create_teams)
        read_contents(calls, org, org.tree_order, self._contents)
        org_roles = self._with_holders(calls.result(wide_roles))
        listed_roles = calls.result(custom_roles)
        org = replace(
            org,
            stage=Stage.ACCESS,
            viewer=replace(self._viewer, can_create_teams=calls.result(can_create)),
            people={person.id: self._named(person) for person in calls.result(people)},
            repos={repo.id: repo for repo in calls.result(repos)},
            custom_roles=tuple(listed_roles or ()),
            org_roles=org_roles or (),
            org_roles_known=org_roles is not None,
        )
        # An owner who is refused the list has none. Anyone else may just not be allowed to see it.
        self._may_have_custom_roles = bool(listed_roles) or (
            listed_roles is None and not (self._viewer.owner and self._viewer.token_sees_all)
        )
        org = self._with_strays(org, {key for role in org.org_roles for key in role.team_ids})
        yield details.with_settled_grants(org, self._contents.roles, {})

        calls.phase("Reading details", 70, 100)
        yield self._with_details(org)

    def _with_details(self, org: Org) -> Org:
        calls, contents = self._calls, self._contents
        add_projects = start_reading_projects(calls, org)
        add_invitations = details.start_reading_invitations(calls, org)
        add_collaborators = details.start_reading_collaborators(
            calls, org, self._may_have_custom_roles
        )

        self._name_roles(org)
        listings = details.read_listings(calls, org, contents.roles)
        known = len(org.teams)
        org = self._with_strays(org, {key for listing in listings.values() for key in listing})
        if len(org.teams) > known:
            self._name_roles(org)
        org = details.with_settled_grants(self._filled(org), contents.roles, listings)
        org = details.with_ldap_names(calls, org)
        org = add_collaborators(add_invitations(add_projects(org)))
        org = recent.reconciled(calls, org, self._recent_facts)
        # Only owners may list organisation roles, so to others that refusal is no news.
        parts = [COLLABORATORS, ORG_ROLES] if org.viewer.owner else [COLLABORATORS]
        refusals = {part: calls.reason(part) for part in parts}
        return replace(org, stage=Stage.COMPLETE, refusals=refusals)

    def _name_roles(self, org: Org) -> None:
        unnamed = [team for team in org.tree_order if not team.roles_named]
        read_roles_by_rest(self._calls, org, list(self._calls.affordable(unnamed)), self._contents)

    def _with_strays(self, org: Org, named_team_ids: Iterable[int]) -> Org:
        calls, contents = self._calls, self._contents
        if teams := strays.missing_teams(calls, org, named_team_ids):
            org = replace(org, teams=org.teams | {team.id: team for team in teams})
            read_contents(calls, org, teams, contents)
        not_found = (key for key in org.teams if isinstance(calls.refusals.get(key), NotFound))
        org = strays.without_deleted_teams(calls, org, not_found)
        repo_ids = {key for roles in contents.roles.values() for key in roles}
        org = strays.with_missing_repos(calls, org, repo_ids - self._sought)
        self._sought |= repo_ids
        return self._filled(strays.with_missing_people(calls, org, contents))

    def _people(self) -> list[Person]:
        listed = self._calls.graphql(self._github.batches.people, self._login)
        if listed is not None:
            return listed
        read = partial(self._github.orgs.people, self._login)
        return [*read(Standing.MEMBER), *read(Standing.OWNER)]

    def _named(self, person: Person) -> Person:
        """REST's lists have no real names, so they come from teams or from the read before."""
        sources = (self._contents.people, self._earlier.people if self._earlier else {})
        names = (known[person.id].name for known in sources if person.id in known)
        return person if person.name else replace(person, name=next(filter(None, names), ""))

    def _can_create_teams(self) -> bool:
        if self._viewer.owner:
            return True
        return self._calls.graphql(self._github.batches.can_create_teams, self._login) is not False

    def _with_holders(self, roles: dict[int, OrgRole] | None) -> tuple[OrgRole, ...] | None:
        if roles is None:
            return None
        lists = [(role_id, kind) for role_id in roles for kind in ("teams", "users")]
        read = self._github.orgs.role_holders
        holders = dict(
            self._calls.each(lambda wanted: read(self._login, *wanted), lists, lambda _: ORG_ROLES)
        )
        if len(holders) < len(lists):
            return None
        held = (
            replace(role, team_ids=holders[key, "teams"], person_ids=holders[key, "users"])
            for key, role in roles.items()
        )
        return tuple(role for role in held if role.team_ids or role.person_ids)

    def _filled(self, org: Org) -> Org:
        contents = self._contents

        def named(team_id: int, roles: dict[int, Role]) -> bool:
            doubtful = (self._may_have_custom_roles or not r.built_in for r in roles.values())
            return team_id in contents.named or not any(doubtful)

        teams = {}
        for team in org.teams.values():
            roster = contents.rosters.get(team.id)
            if roster:  # Less those who turned out to have left.
                members = {key: role for key, role in roster.members.items() if key in org.people}
                roster = replace(roster, members=members)
            teams[team.id] = replace(
                team,
                roster=roster,
                roles_named=named(team.id, contents.roles.get(team.id, {})),
                refusal=self._calls.reason(team.id),
            )
        return replace(org, teams=teams)
