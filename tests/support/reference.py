"""Reference material kept outside the project: specs, recordings and real organisations."""

import os
from functools import cache
from pathlib import Path

import pytest
from graphql import GraphQLSchema, build_schema


def reference_path(relative: str) -> Path:
    """The file under TEAMSUI_REFERENCE_DIR. Skips the calling test where that is not set."""
    folder = os.environ.get("TEAMSUI_REFERENCE_DIR")
    if not folder:
        pytest.skip("Set TEAMSUI_REFERENCE_DIR to run the tests against the reference material.")
    return Path(folder) / relative


@cache
def graphql_schema(year: str) -> GraphQLSchema:
    """GitHub's schema of "2023" or "2026"."""
    source = reference_path(f"spec/schema-{year}.graphql").read_text("utf-8")
    # GitHub's schema breaks some rules for schemas. Queries against it are still validated.
    return build_schema(source, assume_valid=True, no_location=True)
