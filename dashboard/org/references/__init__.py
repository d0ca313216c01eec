"""References to teams in CODEOWNERS files, branch protections, rulesets and environments."""
