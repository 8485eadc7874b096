"""Gather what the forecast page shows."""

from typing import Any
from urllib.parse import urlencode

import sqlalchemy as sa

from ensocast.common.months import format_month
from ensocast.common.terms import MODELS, ModelName
from ensocast.readout import views, wording
from ensocast.readout.templating import templates_of
from ensocast.sst import products
from ensocast.sst.indices import INDICES, IndexName
from ensocast.store import catalog, forecasts

_TEMPLATES = templates_of("ensocast.web")


def render(template: str, **context: Any) -> str:
    return _TEMPLATES.get_template(template).render(context)


def forecast_page(
    connection: sa.Connection, issue: forecasts.Issue, init: str, model: ModelName, index: IndexName, root: str
) -> str:
    """`init` is the visitor's choice, which may be `latest`."""
    artifact = catalog.get(connection, issue.artifact_id)
    available = artifact.summary["indices"]
    index = index if index in available else "nino34"  # the page says why
    forecast = views.forecast(connection, issue, model, index)
    return render(
        "forecast.html",
        root=root,
        forecast=forecast,
        headline=wording.headline(forecast),
        seasons=forecast.seasons[: wording.OUTLOOK_SEASONS],
        analogs=views.analogs(connection, issue, index).analogs,
        skill=views.skill(connection, artifact, index),
        product=products.title(forecast.data.product),
        is_latest=issue == forecasts.find(connection, None, provisional=True),
        chosen_init=init,
        inits=[format_month(row.init) for row in forecasts.listing(connection, None)],
        models=MODELS,
        indices={name: name in available for name in INDICES},
        needs={name: row.needs for name, row in INDICES.items()},
        relative=INDICES[index].relative,
        # The figures name the revision, so that they show the same forecast as the text whatever arrives meanwhile.
        query=urlencode(
            {"model": model, "index": index, "revision": issue.revision}
            | ({"provisional": "true"} if issue.bridge else {})
        ),
    )
