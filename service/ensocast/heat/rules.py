"""`admit` is the one ordered list of what is special to heat content, once it has been read.

Other series look much like this one, and a wrong one would spoil the blend without any sign. So a series must move with
the SST, and be the same one that is stored. Which of its months then replace stored values is decided as it is for
SST, by `operations.checking.editions`.
"""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from ensocast.common.arrays import Array
from ensocast.common.months import format_month, this_month
from ensocast.common.terms import Sender
from ensocast.errors import BadInput
from ensocast.heat import fit_to_sst
from ensocast.heat.fit_to_sst import FitToSst
from ensocast.heat.reading import HeatContent
from ensocast.sst.record import SAME_VALUE

MAX_REVISION = 0.25  # °C: the median change of the shared months, once any common shift is taken out
MIN_SHARED = 24  # months that it takes to judge that
MAX_RESCALING = 1.15  # the ratio of their standard deviations; that of 180W–100W to 160E–80W is 1.23
CLEARLY_WORSE = 0.15  # in `FitToSst.misfit`
SAME_ON_ANOTHER_BASE = 0.016  # °C: values that were rounded to 0.01 on two base periods differ by this much


class Known(NamedTuple):
    """This is what an incoming series is held against."""

    history: Mapping[int, list[float]]  # every value that each stored month has had, oldest first
    nino34: Mapping[int, float]  # the record's SST in that box in °C, by month
    is_observed: bool  # the record is of the real ocean, and not of a climate model
    is_unattended: bool  # the service trained by itself, so no person has vouched for the stored series

    @property
    def stored(self) -> HeatContent:
        return {month: values[-1] for month, values in self.history.items()}


class Admitted(NamedTuple):
    """This is a series that has passed, on the base period of the stored one."""

    series: HeatContent
    warnings: list[str]
    tolerance: float = SAME_VALUE  # °C: a value that is closer than this to a stored one is the same


def admit(series: HeatContent, known: Known, sender: Sender, replace: bool) -> Admitted:
    """Put a series through the rules in order, or raise BadInput. `replace` is the user's --replace, which counts here
    only for `ingest`: to `train` it means the SST.
    """
    warnings: list[str] = []

    # 1. Observations cannot lie in the future.
    if known.is_observed and max(series) > this_month():
        last = format_month(max(series))
        raise BadInput(f"The heat content goes on to {last}, which is in the future. Check its dates.")

    # 2. A publisher's last month is left out if it stands alone after a gap.
    if sender == "publisher":
        series, warnings = _without_stray_month(series)

    # 3. A series that is mostly the stored one needs no more proof, and nor does one that `ingest --replace` insists
    # on.
    if _is_mostly_known(known.history, series) or (replace and sender == "ingest"):
        return Admitted(series, warnings)

    # 4. It must move with the SST.
    fit = fit_to_sst.measure(series, known.nino34)
    warnings += fit_to_sst.judge(fit)

    # 5. It must be a revision of the stored series. But a publisher may mend a series that nobody has vouched for.
    reference = _closest_state(known, series)
    may_be_mended = sender == "publisher" and known.is_unattended
    if not (may_be_mended and _fits_as_well(fit, fit_to_sst.measure(known.stored, known.nino34))):
        _require_same_series(reference, series, by_hand=sender != "publisher")

    # 6. If it is on another base period, it is moved onto the stored one.
    on_stored_base = on_base_of(reference, series)
    if on_stored_base == series:
        return Admitted(series, warnings)
    shift = np.mean([series[month] - on_stored_base[month] for month in series])
    warnings.append(
        f"The heat content seems to be on another base period, about {shift:+.2f} °C from the stored series. "
        "It was moved onto the stored one, which the models know."
    )
    return Admitted(on_stored_base, warnings, SAME_ON_ANOTHER_BASE)


def _without_stray_month(series: HeatContent) -> tuple[HeatContent, list[str]]:
    """Leave out a last month that stands alone after a gap, since its date is probably mistyped, and warn of that."""
    months = sorted(series)
    if len(months) < 2 or months[-1] == months[-2] + 1:
        return series, []
    warning = f"The heat content of {format_month(months[-1])} was left out, because the months before it are missing."
    return {month: series[month] for month in months[:-1]}, [warning]


def _is_mostly_known(history: Mapping[int, list[float]], incoming: HeatContent) -> bool:
    """Say whether over three quarters of the shared months have values that they have now, or have had before."""
    shared = [month for month in incoming if month in history]
    known = [month for month in shared if np.abs(np.subtract(history[month], incoming[month])).min() < SAME_VALUE]
    return len(known) > 0.75 * len(shared)


def _closest_state(known: Known, incoming: HeatContent) -> HeatContent:
    """Return the stored series, or an earlier state of it if the incoming one is far more like that but for a shift.

    A wrong series may have been stored since. The shift to another base period must not be measured against that.
    """
    history = known.history
    stored = known.stored
    shared = [month for month in incoming if month in history]
    if len(shared) < MIN_SHARED:
        return stored

    def distance(series: HeatContent) -> float:
        return _spread(np.array([incoming[month] - series[month] for month in shared]))

    revisions = range(max(len(history[month]) for month in shared))
    states = [{month: values[min(n, len(values) - 1)] for month, values in history.items()} for n in revisions]
    closest = min(reversed(states), key=distance)
    return closest if distance(closest) < distance(stored) / 2 - SAME_ON_ANOTHER_BASE else stored


def _fits_as_well(incoming: FitToSst | None, stored: FitToSst | None) -> bool:
    """Say whether a publisher's series moves with the SST about as well as the stored one, or better.

    Then it is taken however far the two differ. Otherwise a wrong series that came first would keep the right one out.
    """
    return incoming is not None and (stored is None or incoming.misfit < stored.misfit + CLEARLY_WORSE)


def _require_same_series(stored: HeatContent, incoming: HeatContent, by_hand: bool) -> None:
    """Refuse a series that is too unlike the stored one to be a revision of it."""
    shared = [month for month in incoming if month in stored]
    if len(shared) < MIN_SHARED:
        return
    before = np.array([stored[month] for month in shared])
    after = np.array([incoming[month] for month in shared])
    usual_move = _spread(after - before)
    size = after.std() / max(before.std(), 1e-6)
    if usual_move > MAX_REVISION:
        problem = f"half of their {len(shared)} shared months differ by over {usual_move:.2f} °C"
    elif by_hand and len(shared) >= fit_to_sst.MIN_MONTHS_WITH_SST and not 1 / MAX_RESCALING < size < MAX_RESCALING:
        problem = f"it varies {size:.2f} times as much, as that of another region would"
    else:
        return
    raise BadInput(
        f"This looks like another series than the stored heat content: {problem}. "
        "To take it anyway, run `ensocast ingest --heat FILE --replace`."
    )


def has_been_replaced(earlier: HeatContent, present: HeatContent) -> bool:
    """Say whether most months of a series have since got other values, and not merely another base period."""
    moves = np.array([present[month] - value for month, value in earlier.items() if month in present])
    return len(moves) >= MIN_SHARED and _spread(moves) > 2 * SAME_ON_ANOTHER_BASE


def _spread(moves: Array) -> float:
    """Return the median size of some changes in °C, once any shift that they share is taken out."""
    return float(np.median(np.abs(moves - np.median(moves))))


def on_base_of(reference: Mapping[int, float], series: HeatContent) -> HeatContent:
    """Return a series of anomalies as it would be on the base period of a `reference` series of the same quantity.

    Another base period shifts each calendar month by a constant. That shift is the median difference over the shared
    months: by calendar month if they cover five years, and one for all if they cover two. With fewer, or if the
    differences scatter more than they shift, the series is returned as it is.
    """
    shared = np.array([month for month in series if month in reference])
    if len(shared) < 24:
        return series
    differences = np.array([series[month] - reference[month] for month in shared.tolist()])
    shifts = np.full(12, np.median(differences))
    if np.bincount(shared % 12, minlength=12).min() >= 5:
        shifts = np.array([np.median(differences[shared % 12 == calendar_month]) for calendar_month in range(12)])
    scatter = np.median(np.abs(differences - shifts[shared % 12]))
    if np.abs(shifts).mean() <= scatter + 0.003:
        return series
    return {month: round(value - float(shifts[month % 12]), 4) for month, value in series.items()}
