"""The simulated GraphQL API, covering the part of GitHub's schema that concerns teams."""

from .execution import answer, count_points, operation_name, schema

__all__ = ["answer", "count_points", "operation_name", "schema"]
