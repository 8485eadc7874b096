"""The routes that serve pictures. matplotlib is imported when the first one is asked for."""

from typing import Annotated, Literal

from fastapi import APIRouter, Query, Response

from ensocast.api.parameters import IndexChoice, Init, ModelChoice, Provisional, Revision, Store
from ensocast.api.problems import RESPONSES
from ensocast.readout import views

router = APIRouter()

Size = Annotated[Literal["wide", "narrow"], Query(description="`narrow` is laid out for a phone")]
_MEDIA = {"svg": "image/svg+xml", "png": "image/png"}
_INCHES = {  # wide, narrow
    "plume": ((10.0, 4.6), (3.9, 4.2)),
    "map": ((10.0, 2.8), (3.9, 2.1)),
    "skill": ((5.0, 3.3), (3.9, 3.1)),
    "track": ((5.0, 3.3), (3.9, 2.9)),
}


def _add_picture(picture: str, description: str) -> None:
    name, _, suffix = picture.partition(".")

    def endpoint(
        home: Store,
        init: Init,
        model: ModelChoice = "blend",
        index: IndexChoice = "nino34",
        revision: Revision = None,
        size: Size = "wide",
        provisional: Provisional = False,
    ) -> Response:
        from ensocast.readout import canvas, figures

        with home.read() as connection:
            draw = figures.FIGURES[name](
                connection, views.find_issue(connection, init, revision, provisional), model, index
            )
        content = canvas.render(draw, _INCHES[name][size == "narrow"], "svg" if suffix == "svg" else "png")
        return Response(content, media_type=_MEDIA[suffix])

    router.get(
        f"/v1/forecasts/{{init}}/{picture}",
        name=f"{name}_{suffix}",
        summary=picture,
        description=description,
        tags=["Pictures"],
        response_class=Response,
        responses={200: {"content": {_MEDIA[suffix]: {}}}, **RESPONSES},
    )(endpoint)


_add_picture("plume.svg", "Recent observations and every model's forecast, with the chosen model's ranges.")
_add_picture("plume.png", "The plume as a bitmap.")
_add_picture("map.png", "The tropical SST anomaly of the init month.")
_add_picture("skill.svg", "The hindcast correlation of the forecast's artifact, by lead.")
_add_picture("track.svg", "Earlier forecasts at lead 6, against what happened.")
