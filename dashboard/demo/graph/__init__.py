"""The GraphQL API, over the small part of GitHub's schema that concerns teams."""

from .execution import answer, operation_name, schema

__all__ = ["answer", "operation_name", "schema"]
