"""Holds requests and replies to GitHub's OpenAPI descriptions. A mismatch is an AssertionError."""

import json
import re
from collections.abc import Iterator, Mapping
from functools import cache
from typing import Any

from jsonschema.exceptions import best_match
from openapi_schema_validator import OAS30Validator

from tests.support.reference import reference_path

TEAM_BY_SLUG = "/orgs/ORG/teams/SLUG"
# GitHub serves these address forms but describes only their equivalents by name.
ALIASES = (
    (r"^/api/v3(?=/)", ""),
    (r"^/organizations/\d+/team/\d+", TEAM_BY_SLUG),
    (r"^/organizations/\d+", "/orgs/ORG"),
    (r"^/repositories/\d+", "/repos/OWNER/REPO"),
)
ERROR_BODY = {"$ref": "#/components/schemas/basic-error", "required": ["message"]}


class Spec:
    def __init__(self, name: str, document: dict[str, Any]) -> None:
        self.name = name
        self._document = document
        self._validator = OAS30Validator(document)
        self._paths = [
            (re.compile(re.sub(r"\{\w+\}", "[^/]+", template)), operations)
            for template, operations in document["paths"].items()
        ]

    @classmethod
    @cache
    def load(cls, name: str) -> "Spec":
        """One of "cloud", "ghes-3.14" and "ghes-3.19"."""
        return cls(name, json.loads(reference_path(f"spec/{name}.json").read_bytes()))

    def describes(self, method: str, path: str) -> bool:
        return self._operation(method, path) is not None

    def check_request(
        self, method: str, path: str, query: Mapping[str, Any] | None = None, body: Any = None
    ) -> None:
        """The route exists, and every query parameter and body field is described and valid."""
        call = f"{method} {path} in {self.name}"
        operation = self._operation(method, path)
        assert operation, f"{call}: no such route"

        parameters = map(self._resolve, operation.get("parameters", []))
        schemas = {p["name"]: self._resolve(p["schema"]) for p in parameters if p["in"] == "query"}
        for name, value in (query or {}).items():
            assert name in schemas, f"{call}: no query parameter {name!r}"
            is_number = schemas[name].get("type") == "integer" and str(value).isdecimal()
            self._validate(int(value) if is_number else value, schemas[name], f"{call}, ?{name}")

        described = operation.get("requestBody", {})
        if body is None:
            assert not described.get("required"), f"{call}: a body is required"
            return
        assert described, f"{call}: takes no body"
        schema = self._resolve(described["content"]["application/json"]["schema"])
        self._validate(body, schema, call)
        # The schemas allow extra fields, but GitHub ignores them, which would hide a misspelling.
        unknown = set(body) - set(schema.get("properties", body))
        assert not unknown, f"{call}: no body fields {sorted(unknown)}"

    def check_reply(self, method: str, path: str, status: int, body: Any) -> None:
        call = f"{method} {path} answering {status} in {self.name}"
        operation = self._operation(method, path)
        assert operation or status == 404, f"{call}: no such route"
        described = self._resolve(operation["responses"].get(str(status), {})) if operation else {}
        schema = described.get("content", {}).get("application/json", {}).get("schema")
        # The descriptions list few of the errors a route can give, and seldom its 304.
        assert described or status >= 400 or status == 304, f"{call}: no such status"
        if schema:
            self._validate(body, schema, call)
        elif status >= 400:
            self._validate(body, ERROR_BODY, call)
        else:
            assert body is None, f"{call}: should have no body"

    def list_optional_fields(self, method: str, path: str) -> set[tuple[tuple[str, ...], str]]:
        """Return the keys to each field that a reply may lack, each with "omit" or "null"."""

        def walk(node: dict[str, Any], keys: tuple[str, ...]) -> Iterator[Any]:
            node = self._resolve(node)
            for inner in (*node.get("oneOf", ()), *node.get("allOf", ()), node.get("items")):
                yield from walk(inner, keys) if inner else ()
            for name, field in node.get("properties", {}).items() if len(keys) < 2 else ():
                if name not in node.get("required", ()):
                    yield (*keys, name), "omit"
                if self._resolve(field).get("nullable"):
                    yield (*keys, name), "null"
                yield from walk(field, (*keys, name))

        replies = (self._operation(method, path) or {}).get("responses", {})
        contents = (self._resolve(replies[s]).get("content", {}) for s in replies if s[0] == "2")
        return {
            found
            for content in contents
            for found in walk(content.get("application/json", {}).get("schema", {}), ())
        }

    def _operation(self, method: str, path: str) -> dict[str, Any] | None:
        for alias, replacement in ALIASES:
            path = re.sub(alias, replacement, path)
        # A few of a team's routes have no legacy description, and are held to the slug form.
        candidates = [path, re.sub(r"^/teams/\d+", TEAM_BY_SLUG, path)]
        for candidate in candidates:
            for pattern, operations in self._paths:
                if method.lower() in operations and pattern.fullmatch(candidate):
                    return dict(operations[method.lower()])
        return None

    def _resolve(self, node: dict[str, Any]) -> dict[str, Any]:
        if "$ref" not in node:
            return node
        _, _, section, name = node["$ref"].split("/")
        return self._resolve(self._document["components"][section][name])

    def _validate(self, value: Any, schema: dict[str, Any], call: str) -> None:
        error = best_match(self._validator.evolve(schema=schema).iter_errors(value))
        assert error is None, f"{call}: at {error.json_path}, {error.message}"
