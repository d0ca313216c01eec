"""All GraphQL queries and mutations.

They use only the 2023 schema, for older Enterprise Servers. The two whose names end in RECENT need
a newer one, and are sent separately so that their failure affects nothing else.
"""

from collections.abc import Collection, Sequence

from msgspec import Struct

from dashboard.org.model import CODE_OWNERS_PATHS

_PAGE = "pageInfo { hasNextPage endCursor }"


class NodeQuery(Struct, frozen=True):
    """Builds the queries that fetch many nodes of one type, with their nested lists."""

    name: str
    node_type: str
    # By field name: its arguments, and what to select of its items.
    lists: dict[str, tuple[str, str]]
    fields: str = "id"
    variables: tuple[str, ...] = ()

    def first_pages(self) -> str:
        lists = " ".join(self._list(name) for name in self.lists)
        nodes = f"nodes(ids: $ids) {{ ... on {self.node_type} {{ {self.fields} {lists} }} }}"
        return self._document(self.name, ["$ids: [ID!]!"], [nodes])

    def later_pages(self, unfinished: Sequence[Collection[str]]) -> str:
        """Build the query for the next pages, given the names of each node's unfinished lists.

        Each node gets an alias, so that it can have its own cursors.
        """
        variables, nodes = [], []
        for at, names in enumerate(unfinished):
            variables += [f"$id{at}: ID!", *(f"${name}{at}: String" for name in names)]
            lists = " ".join(self._list(name, f", after: ${name}{at}") for name in names)
            nodes.append(f"node{at}: node(id: $id{at}) {{ ... on {self.node_type} {{ {lists} }} }}")
        return self._document(f"More{self.name}", variables, nodes)

    def _list(self, name: str, after: str = "") -> str:
        arguments, items = self.lists[name]
        return f"{name}({arguments}{after}) {{ {_PAGE} {items} }}"

    def _document(self, name: str, variables: list[str], selections: list[str]) -> str:
        declared = ", ".join([*variables, *self.variables])
        return f"query {name}({declared}) {{ {' '.join(selections)} }}"


TEAM_CONTENTS = NodeQuery(
    "TeamContents",
    "Team",
    fields="id viewerCanAdminister",
    lists={
        "members": (
            "membership: IMMEDIATE, first: 100",
            "edges { role node { databaseId login name } }",
        ),
        "repositories": ("first: 100", "edges { permission node { databaseId } }"),
    },
)

# The search matches parts of logins and names, so the person may be one of many.
DIRECT_MEMBERS_LIKE = NodeQuery(
    "DirectMembersLike",
    "Team",
    variables=("$login: String!",),
    lists={
        "members": (
            "membership: IMMEDIATE, query: $login, first: 100",
            "edges { role node { databaseId login } }",
        )
    },
)

# A separate query, because Enterprise Server has no invitations and members may not see them.
TEAM_INVITATIONS = NodeQuery(
    "TeamInvitations",
    "Team",
    lists={"invitations": ("first: 20", "nodes { email invitee { login } }")},
)

COLLABORATORS = NodeQuery(
    "Collaborators",
    "Repository",
    lists={
        "collaborators": (
            "affiliation: DIRECT, first: 100",
            "edges { permission node { databaseId login name } }",
        )
    },
)

INDIVIDUAL_ROLE_RECENT = """
query IndividualRole($id: ID!, $login: String!) {
  node(id: $id) {
    ... on Repository {
      collaborators(affiliation: DIRECT, login: $login, first: 1) {
        edges {
          node { databaseId }
          permissionSources { permission roleName source { __typename } }
        }
      }
    }
  }
}
"""


def _build_repos_query(name: str, fields: str) -> str:
    return (
        f"query {name}($ids: [ID!]!) {{ nodes(ids: $ids) {{ ... on Repository {{ {fields} }} }} }}"
    )


def _select_first(field: str, count: int, items: str) -> str:
    return f"{field}(first: {count}) {{ pageInfo {{ hasNextPage }} nodes {{ {items} }} }}"


def _select_file(alias: str, path: str) -> str:
    return f'{alias}: object(expression: "HEAD:{path}") {{ ... on Blob {{ text isTruncated }} }}'


_TEAM = "... on Team { databaseId }"
_ALLOWANCES = (
    "pushAllowances",
    "reviewDismissalAllowances",
    "bypassPullRequestAllowances",
    "bypassForcePushAllowances",
)

DEPLOY_KEY_COUNTS = _build_repos_query("DeployKeyCounts", "deployKeys { totalCount }")

# `head` shows whether the token can read any file at all.
CODE_OWNERS = _build_repos_query(
    "CodeOwners",
    'head: object(expression: "HEAD") { oid } '
    + " ".join(_select_file(f"file{at}", path) for at, path in enumerate(CODE_OWNERS_PATHS)),
)

# By field of Repository. Each takes a permission of its own.
_RULE_PARTS = {
    "branchProtectionRules": "pattern "
    + " ".join(_select_first(field, 50, f"actor {{ {_TEAM} }}") for field in _ALLOWANCES),
    "rulesets": "name " + _select_first("bypassActors", 50, f"actor {{ {_TEAM} }}"),
    "environments": "name "
    + _select_first("protectionRules", 5, _select_first("reviewers", 10, _TEAM)),
}
# By field of PullRequestParameters. Enterprise Server 3.20 and 3.21 have only the first.
_REVIEWER_PARTS = {"requiredReviewers": "reviewerId", "dismissalRestriction": "allowedActors"}
RULE_FIELDS, REVIEWER_FIELDS = tuple(_RULE_PARTS), tuple(_REVIEWER_PARTS)


def build_rules_query(fields: Sequence[str]) -> str:
    return _build_repos_query(
        "Rules", " ".join(_select_first(field, 20, _RULE_PARTS[field]) for field in fields)
    )


def build_reviewers_query(fields: Sequence[str]) -> str:
    selected = " ".join(f"{field} {{ {_REVIEWER_PARTS[field]} }}" for field in fields)
    rules = (
        "rules(type: PULL_REQUEST, first: 5) { pageInfo { hasNextPage } "
        f"nodes {{ parameters {{ ... on PullRequestParameters {{ {selected} }} }} }} }}"
    )
    return _build_repos_query("RulesetReviewers", _select_first("rulesets", 20, f"name {rules}"))


RULES = build_rules_query(RULE_FIELDS)
RULESET_REVIEWERS_RECENT = build_reviewers_query(REVIEWER_FIELDS)

CAN_CREATE_TEAMS = """
query CanCreateTeams($login: String!) { organization(login: $login) { viewerCanCreateTeams } }
"""

# Unlike REST, this returns display names, and its pages do not shift when someone leaves.
PEOPLE = f"""
query People($login: String!, $after: String) {{
  organization(login: $login) {{
    membersWithRole(first: 100, after: $after) {{
      {_PAGE}
      edges {{ role node {{ databaseId login name }} }}
    }}
  }}
}}
"""

LDAP_TEAMS = f"""
query LdapTeams($login: String!, $after: String) {{
  organization(login: $login) {{
    teams(ldapMapped: true, first: 100, after: $after) {{
      {_PAGE}
      edges {{ node {{ databaseId }} }}
    }}
  }}
}}
"""

# Projects have their own queries, because a missing scope fails a whole query.
PROJECTS = f"""
query Projects($login: String!, $after: String) {{
  organization(login: $login) {{
    projectsV2(first: 100, after: $after) {{
      {_PAGE}
      nodes {{ id number title url closed viewerCanUpdate }}
    }}
  }}
}}
"""

# No minPermissionLevel: it may test the viewer's role, not the team's.
TEAM_PROJECTS = NodeQuery(
    "TeamProjects", "Team", lists={"projectsV2": ("first: 100", "nodes { id }")}
)

SET_PROJECT_ROLE = """
mutation SetProjectRole($project: ID!, $team: ID!, $role: ProjectV2Roles!) {
  updateProjectV2Collaborators(
    input: {projectId: $project, collaborators: [{teamId: $team, role: $role}]}
  ) { clientMutationId }
}
"""

LINK_PROJECT = """
mutation LinkProject($project: ID!, $team: ID!) {
  linkProjectV2ToTeam(input: {projectId: $project, teamId: $team}) { clientMutationId }
}
"""

UNLINK_PROJECT = """
mutation UnlinkProject($project: ID!, $team: ID!) {
  unlinkProjectV2FromTeam(input: {projectId: $project, teamId: $team}) { clientMutationId }
}
"""
