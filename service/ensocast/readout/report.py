"""The verification report: one HTML file that needs nothing else."""

import base64
from collections.abc import Callable
from typing import Any

from ensocast.common.terms import MODELS
from ensocast.readout import canvas
from ensocast.readout import report_figures as figures
from ensocast.readout.templating import templates_of
from ensocast.verification.experiment import Verification

LEADS = (1, 3, 6, 9, 12, 18, 24)


def verification_report(result: Verification) -> str:
    sheets, hindcasts = result.scores["scores"]["nino34"], result.hindcasts["nino34"]
    pictures = {
        "accuracy": _picture(figures.accuracy, 3.8, sheets),
        "decades": _picture(figures.decades, 3.3, sheets),
        "spring_barrier": _picture(figures.spring_barrier, 5.5, sheets),
        "running": _picture(figures.running, 7, hindcasts),
        "event_scores": _picture(figures.event_scores, 5.8, sheets),
        "running_events": _picture(figures.running_events, 5.8, hindcasts),
        "calibration": _picture(figures.calibration, 6.5, sheets),
    }
    if set(figures.CASE_INITS) <= set(hindcasts["blend"].inits.tolist()):
        pictures["case_2015"] = _picture(figures.case_2015, 3.5, hindcasts, result.observed["nino34"])
    template = templates_of("ensocast.readout").get_template("report.html")
    return template.render({"peers": {}} | result.scores, pictures=pictures, shown=LEADS, models=MODELS)


def _picture(draw: Callable[..., None], height: float, *arguments: Any) -> str:
    svg = canvas.render(lambda figure: draw(figure, *arguments), (10, height))
    return "data:image/svg+xml;base64," + base64.b64encode(svg).decode()
