"""Loads templates without their indentation, which would otherwise be a third of every page."""

import re

from django.template import Origin
from django.template.loaders import filesystem


class Loader(filesystem.Loader):
    def get_contents(self, origin: Origin) -> str:
        # Line ends stay, so that an error still names the right line.
        return re.sub(r"(?m)^ +", "", super().get_contents(origin))
