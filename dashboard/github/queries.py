"""Every GraphQL document. They use only what the 2023 schema has, for older Enterprise Servers.

A batch query takes a cursor for each nested list. With one id it also serves to fetch a long
list's later pages.
"""

_PAGE = "pageInfo { hasNextPage endCursor }"

TEAM_CONTENTS = f"""
query TeamContents($ids: [ID!]!, $members: String, $repositories: String) {{
  nodes(ids: $ids) {{
    ... on Team {{
      id
      viewerCanAdminister
      members(membership: IMMEDIATE, first: 100, after: $members) {{
        {_PAGE}
        edges {{ role node {{ databaseId login name }} }}
      }}
      repositories(first: 100, after: $repositories) {{
        {_PAGE}
        edges {{ permission node {{ databaseId }} }}
      }}
    }}
  }}
}}
"""

# The search matches parts of logins and names, so the person may be one of many.
DIRECT_MEMBERS_LIKE = f"""
query DirectMembersLike($ids: [ID!]!, $login: String!, $members: String) {{
  nodes(ids: $ids) {{
    ... on Team {{
      id
      members(membership: IMMEDIATE, query: $login, first: 100, after: $members) {{
        {_PAGE}
        edges {{ role node {{ databaseId login }} }}
      }}
    }}
  }}
}}
"""

# On its own, because Enterprise Server has no invitations and members may not see them.
TEAM_INVITATIONS = f"""
query TeamInvitations($ids: [ID!]!, $invitations: String) {{
  nodes(ids: $ids) {{
    ... on Team {{
      id
      invitations(first: 20, after: $invitations) {{
        {_PAGE}
        nodes {{ email invitee {{ login }} }}
      }}
    }}
  }}
}}
"""

COLLABORATORS = f"""
query Collaborators($ids: [ID!]!, $collaborators: String) {{
  nodes(ids: $ids) {{
    ... on Repository {{
      id
      collaborators(affiliation: DIRECT, first: 100, after: $collaborators) {{
        {_PAGE}
        edges {{ permission node {{ databaseId login name }} }}
      }}
    }}
  }}
}}
"""

CAN_CREATE_TEAMS = """
query CanCreateTeams($login: String!) { organization(login: $login) { viewerCanCreateTeams } }
"""

# Projects are asked for apart from all else: a missing scope voids a whole query.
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
TEAM_PROJECTS = f"""
query TeamProjects($ids: [ID!]!, $projectsV2: String) {{
  nodes(ids: $ids) {{
    ... on Team {{ id projectsV2(first: 100, after: $projectsV2) {{ {_PAGE} nodes {{ id }} }} }}
  }}
}}
"""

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
