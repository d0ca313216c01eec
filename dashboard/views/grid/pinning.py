"""Keeps the grid's rows and columns in the same order when it is redrawn after an edit."""

from dashboard.views.common.http import Request, get_browser_url

GRID_ORDER_HEADER = "Grid-Layout"
_SESSION_KEY = "grid_layout"


def save_grid_order(request: Request) -> None:
    """Save the grid's row and column order in the session.

    This is for an edit that redirects to the change's page and later returns to the grid.
    """
    if layout := request.headers.get(GRID_ORDER_HEADER):
        request.session[_SESSION_KEY] = [get_browser_url(request), layout]


def pop_grid_order(request: Request) -> str:
    """Return the row and column order to keep, from the request header or the session."""
    address, layout = request.session.pop(_SESSION_KEY, ["", ""])
    return request.headers.get(GRID_ORDER_HEADER) or (
        layout if address == request.get_full_path() else ""
    )
