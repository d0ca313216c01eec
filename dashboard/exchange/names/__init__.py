"""Resolves the names in an import file to teams, repositories, people and roles."""
