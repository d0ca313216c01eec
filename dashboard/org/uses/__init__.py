"""What names a team in a repository: CODEOWNERS, protections, rulesets and environments."""
