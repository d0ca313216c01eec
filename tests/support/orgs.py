"""Synced organizations, for testing a rule directly, with no database and no pages."""

from functools import cache

from django.test import override_settings

from dashboard.demo.orgfile import world_from_dict
from dashboard.github.hosts import Host
from dashboard.services.sync import sync_with_token
from tests.support.acme import acme
from tests.support.direct_calls import DirectSimulator

_synced = {}


def synced_org(world=None, login="olive", **token_options):
    """Return an organization as `login` sees it, with every detail loaded.

    `world` is a `World`, or a dict in the form of `acme()`, which is the default. Equal arguments
    give the same `Org`, so do not modify it. Its ids are those of the `World`.
    """
    if world is None:
        world = _build_sample_world()
    elif isinstance(world, dict):
        world = world_from_dict(world)
    key = repr((world, login, sorted(token_options.items())))
    if key not in _synced:
        with (
            DirectSimulator(world) as github,
            override_settings(GITHUB_HOST=Host.from_url(github.url)),
        ):
            token = github.token(login, **token_options)
            _synced[key] = sync_with_token(token, world.login, lambda *_: None)
    return _synced[key]


@cache
def _build_sample_world():
    return world_from_dict(acme())
