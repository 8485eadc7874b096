"""This route serves the Atom feed. It is left out of the OpenAPI document."""

from fastapi import APIRouter, Request, Response

from ensocast.api.parameters import Index, ServedHome
from ensocast.api.replies import origin_of
from ensocast.readout.files.feed import atom

router = APIRouter(include_in_schema=False)
PATH = "/feed.atom"  # its body names the host that was asked, so the response cache keeps a copy for each


@router.get(PATH)
def feed(request: Request, home: ServedHome, index: Index = "nino34") -> Response:
    """Serve the Atom feed of recent forecasts."""
    prefix = request.scope.get("root_path", "")
    address = f"{origin_of(request.scope)}{prefix}{PATH}"
    if index != "nino34":
        address += f"?index={index}"
    with home.read() as connection:
        content = atom(connection, prefix or ".", address, index)  # links that begin with "." work behind any prefix
    return Response(content, media_type="application/atom+xml")
