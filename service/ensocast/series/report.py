"""This module says what was read, so that a user can see at a glance whether it is the series that they meant."""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import replace

from ensocast.common.months import format_month
from ensocast.series.entries import Request, listing
from ensocast.series.reading import Series

_SERIES_LISTED = 10


def describe(series: Series, source: str, request: Request) -> list[str]:
    """Return sentences on where a series was found in a file of this name, its span and values, and what is missing."""
    return [_where_from(series, source, request), _span_and_range(series, request), _what_is_missing(series)]


def describe_network(network: Mapping[str, Series], source: str, request: Request, each: str | None) -> list[str]:
    """Say the same of several series: in full of the first, and then in a line for each of some more."""
    (first_label, first), *others = network.items()
    sentences = describe(
        first, source, replace(request, where={**request.where, each: first_label}) if each else request
    )
    if others:
        sentences.append(f"{len(others):,} more series {'was' if len(others) == 1 else 'were'} read in the same way:")
    for label, series in others[:_SERIES_LISTED]:
        sentences.append(f"  {label[:60]}: {_span_and_range(series, request)} {_what_is_missing(series)}")
    if unlisted := [series for _, series in others[_SERIES_LISTED:]]:
        values = [value for series in unlisted for value in series.values.values()]
        missing = sum(series.empty + series.marked.total() for series in unlisted)
        sentences.append(
            f"  The other {len(unlisted):,} have {len(values):,} values from {min(values):.7g} to {max(values):.7g}, "
            f"and {missing:,} that are empty or marked as missing."
        )
    return sentences


def network_warnings(network: Mapping[str, Series]) -> list[str]:
    """Return each warning once, with the series that it is about unless it is about all."""
    labels_by_warning = defaultdict(list)
    for label, series in network.items():
        for warning in series.warnings:
            labels_by_warning[warning].append(label)
    return [
        warning if len(labels) == len(network) else f"{listing(labels)}: {warning}"
        for warning, labels in labels_by_warning.items()
    ]


def _time_of(series: Series, key: int) -> str:
    return str(key) if series.is_yearly else format_month(key)


def _where_from(series: Series, source: str, request: Request) -> str:
    sheet = f", sheet {series.sheet}" if series.sheet else ""
    values = f"the column {series.heading}" if series.heading else "the values"
    rows = " and ".join(f"{name} is {value}" for name, value in request.where.items())
    dated = f", dated by {' and '.join(series.time_columns)}" if series.time_columns else ""
    return f"Read {source}{sheet}: {values}{f' where {rows}' if rows else ''}{dated}."


def _span_and_range(series: Series, request: Request) -> str:
    keys = list(series.values)
    values = list(series.values.values())
    kind = "yearly values" if series.is_yearly else "monthly values"
    if series.short_months is not None:
        kind = f"monthly {request.daily}s of days"
    return (
        f"It has {len(values):,} {kind}, from {_time_of(series, keys[0])} to {_time_of(series, keys[-1])}. "
        f"The first is {values[0]:.7g} and the last {values[-1]:.7g}, and they range from {min(values):.7g} to "
        f"{max(values):.7g}."
    )


def _what_is_missing(series: Series) -> str:
    keys = list(series.values)
    gaps = keys[-1] - keys[0] + 1 - len(keys)
    causes = [f"{series.empty:,} empty or marked by a word or sign"] if series.empty else []
    causes += [f"{count:,} marked as {mark:.10g}" for mark, count in series.marked.items()]

    sentences = []
    if causes:
        sentences.append(f"Missing {'values' if series.short_months is None else 'days'}: {', and '.join(causes)}.")
    if series.short_months:
        months = "1 month has" if series.short_months == 1 else f"{series.short_months:,} months have"
        sentences.append(f"{months} too many days missing, and so no value.")
    if gaps:
        unit = "year" if series.is_yearly else "month"
        how_many = f"1 {unit} has" if gaps == 1 else f"{gaps:,} {unit}s have"
        sentences.append(f"In all, {how_many} no value within that span.")
    return " ".join(sentences) or "No value is missing."
