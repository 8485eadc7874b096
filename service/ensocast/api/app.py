"""Assemble the application."""

from collections.abc import Sequence

from fastapi import APIRouter, FastAPI
from fastapi.middleware.cors import CORSMiddleware

from ensocast import __version__
from ensocast.api import monitoring, pictures, problems, questions, routes
from ensocast.api.cache import ResponseCache
from ensocast.settings import Settings
from ensocast.store.home import Home

DESCRIPTION = (
    "Forecasts of the Niño indices and the tropical oceans for leads 0 to 24 months, with El Niño and La Niña odds. "
    "Every route is a GET, and answers HEAD too. Months are written YYYY-MM; the init is the last observed month. "
    "Errors are application/problem+json."
)


def create_app(settings: Settings, pages: Sequence[APIRouter] = ()) -> FastAPI:
    """The API, with any `pages` beside it. They find the home as `app.state.home`."""
    app = FastAPI(
        title="ensocast",
        version=__version__,
        description=DESCRIPTION,
        root_path=settings.root_path,
        docs_url=None,  # the stock pages load scripts from other hosts
        redoc_url=None,
        generate_unique_id_function=lambda route: route.name,
        redirect_slashes=False,  # its redirects would lose the path prefix
    )
    app.state.home = home = Home(settings)
    routers = (routes.router, questions.router, pictures.router, monitoring.router, *pages)
    for router in routers:
        app.include_router(router)
    problems.install(app)
    app.add_middleware(ResponseCache, home=home, routers=routers, uncached=monitoring.PATHS)
    if origins := [origin.strip() for origin in settings.cors_origins.split(",") if origin.strip()]:
        app.add_middleware(
            CORSMiddleware,
            allow_origins=origins,
            allow_methods=["GET", "HEAD"],
            allow_headers=["If-Match", "If-None-Match"],
            expose_headers=["ETag", "Content-Disposition"],
        )
    return app
