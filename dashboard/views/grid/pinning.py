"""The rows and columns that a grid is showing, so that it can be drawn again with none moved."""

from dashboard.views.common.http import Request, browser_address

HEADER = "Grid-Layout"
_SESSION_KEY = "grid_layout"


def remember(request: Request) -> None:
    """For an edit that leaves the grid for the change's own page, and comes back afterwards."""
    if layout := request.headers.get(HEADER):
        request.session[_SESSION_KEY] = [browser_address(request), layout]


def pinned(request: Request) -> str:
    address, layout = request.session.pop(_SESSION_KEY, ["", ""])
    return request.headers.get(HEADER) or (layout if address == request.get_full_path() else "")
