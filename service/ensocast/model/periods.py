"""Which months of a record a recipe trains on, and which make the base period."""

from ensocast.common.months import format_month, format_span
from ensocast.common.terms import Recipe
from ensocast.errors import BadInput
from ensocast.sst.record import Record

MIN_YEARS = 20
DEFAULT_BASE = (1991, 2020)


def starting(record: Record, since: int | None) -> Record:
    """The record without its months before `since`."""
    if since is not None and since > record.last:
        raise BadInput(
            f"--since lies after the record's last month, {format_month(record.last)}. Choose an earlier one."
        )
    return record.between(since or 0, record.last)


def training_months(record: Record, recipe: Recipe) -> Record:
    until = recipe.until
    if until is not None and not record.first <= until <= record.last:
        raise BadInput(
            f"Training cannot end in {format_month(until)}: the data in use cover "
            f"{format_span(record.first, record.last)}. Choose a month in it."
        )
    training = record.between(record.first, record.last if until is None else until)
    needed = max(12 * MIN_YEARS, 8 * recipe.delays)
    if len(training.months) < needed:
        raise BadInput(
            f"The record is too short to train on: {len(training.months)} months "
            f"({format_span(training.first, training.last)}), where {needed} are needed. Add more years."
        )
    return training


def base_period(record: Record, chosen: tuple[int, int] | None) -> tuple[int, int]:
    """Its first and last year: those chosen, or the usual ones, or else the record's last thirty."""
    first, last = -(-record.first // 12), (record.last + 1) // 12 - 1  # whole years
    base = chosen or DEFAULT_BASE
    if first <= base[0] and base[1] <= last:
        return base
    if chosen:
        raise BadInput(
            f"The record does not cover the base period {base[0]}-{base[1]}. Choose --base within {first}-{last}."
        )
    return max(first, last - 29), last
