"""This module assembles the FastAPI application from its routes, error handlers and middleware."""

from collections.abc import Sequence

from fastapi import APIRouter, FastAPI
from fastapi.middleware.cors import CORSMiddleware

from ensocast.api import feed, hindcast_routes, monitoring, pictures, problems, reference, routes
from ensocast.api.cache import ResponseCache
from ensocast.settings import Settings
from ensocast.store.home import Home
from ensocast.version import __version__

DESCRIPTION = (
    "This service forecasts the Niño indices and the tropical oceans for leads of 0 to 24 months, with the odds of "
    "El Niño and La Niña. Every route is a GET, and answers HEAD too. Months are written YYYY-MM, and a forecast's "
    "init is the last month that was observed. Errors are application/problem+json."
)


def create_app(settings: Settings, pages: Sequence[APIRouter] = ()) -> FastAPI:
    """Return the API for the home that the settings name.

    `pages` are further routers to serve beside it, with the same cache. They find the home as `app.state.home`.
    """
    app = FastAPI(
        title="ensocast",
        version=__version__,
        description=DESCRIPTION,
        root_path=settings.root_path,
        openapi_url=None,  # `reference` serves it, with examples that fit this home
        docs_url=None,  # FastAPI's own pages load scripts from other hosts
        redoc_url=None,
        generate_unique_id_function=lambda route: route.name,  # so the names of the routes' functions are public
        redirect_slashes=False,  # its redirects would lose the path prefix
    )
    home = Home(settings)
    app.state.home = home
    routers = (
        routes.router,
        hindcast_routes.router,
        pictures.router,
        monitoring.router,
        feed.router,
        reference.router,
        *pages,
    )
    for router in routers:
        app.include_router(router)
    problems.install_handlers(app)
    problems.publish_schema(app)
    app.add_middleware(
        ResponseCache,
        home=home,
        routers=routers,
        uncached=monitoring.PATHS,
        probes=monitoring.PROBES,
        by_host=[feed.PATH],
        strict=("/v1/", feed.PATH),
    )
    _allow_origins(app, settings.cors_origins)  # added last, so it runs outside the cache and answers each origin anew
    return app


def _allow_origins(app: FastAPI, comma_separated: str) -> None:
    """Let browsers call the API from pages on these origins, if any are given."""
    origins = [origin.strip() for origin in comma_separated.split(",") if origin.strip()]
    if origins:
        app.add_middleware(
            CORSMiddleware,
            allow_origins=origins,
            allow_methods=["GET", "HEAD"],
            allow_headers=["If-Match", "If-None-Match"],
            expose_headers=["ETag", "Content-Disposition", "Warning", "Retry-After"],
        )
