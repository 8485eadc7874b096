"""The rules of a check, with no server or store."""

from dataclasses import replace
from datetime import UTC, datetime, timedelta
from itertools import product
from typing import get_args

import pytest

from ensocast.common.months import parse_month
from ensocast.operations.updating.decisions import SOURCES, Attempt, Known, Result, Stop, next_step
from ensocast.store.editions import Edition, supersedes

NOW = datetime(2020, 6, 10, tzinfo=UTC)


def ago(days):
    return NOW - timedelta(days=days)


FRESH = Known(SOURCES["hadisst"], NOW, parse_month("2020-04"), ago(1), full_checked=ago(10), first_check=ago(400))


def play(known, results):
    tried = []
    while not isinstance(step := next_step(known, tried), Stop):
        tried.append(Attempt(step, results[len(tried)]))
    return " ".join(attempt.file for attempt in tried), step.blamed


@pytest.mark.parametrize(
    ("changes", "results", "files", "blamed"),
    [
        ({}, "unchanged", "small", ()),
        ({"full_checked": ago(30)}, "changed unreachable", "small full", ()),
        ({"full_checked": None, "first_check": ago(3)}, "changed", "small", ()),
        ({"last_month": parse_month("2020-02")}, "unchanged missing", "small full", ()),
        ({"last_month": parse_month("2020-02"), "full_checked": ago(6)}, "unchanged", "small", ()),
        ({}, "unreachable", "small", (0,)),
        ({"last_success": ago(3)}, "unreachable changed", "small full", ()),
        ({}, "refused changed changed", "small full small", ()),
        ({}, "refused missing", "small full", (0, 1)),
        ({}, "missing refused", "small full", (1,)),
        ({"last_month": None}, "changed refused", "full small", ()),
        ({"source": SOURCES["ersst-v6"]}, "missing changed", "full monthly", ()),
        ({"source": SOURCES["ersst-v6"]}, "unreachable", "full", (0,)),
    ],
)
def test_the_steps_of_a_check(changes, results, files, blamed):
    assert play(replace(FRESH, **changes), results.split()) == (files, blamed)


def test_every_check_ends_and_blames_only_what_failed():
    for source, last, results in product(SOURCES.values(), (None, 24000), product(get_args(Result), repeat=3)):
        files, blamed = play(replace(FRESH, source=source, last_month=last), results)
        worked = [result in ("changed", "unchanged") for result in results[: len(files.split())]]
        assert not any(worked[position] for position in blamed)
        assert blamed or any(worked)


@pytest.mark.parametrize(
    ("new", "held", "seen_before", "expected"),
    [
        (Edition(11, 1, "full"), Edition(10, 2, "small"), False, True),
        (Edition(9, 2, "full"), Edition(10, 1, "full"), False, False),
        (Edition(11, 2, "full"), Edition(10, 1, "small"), True, False),
        (Edition(10, 2, "small"), Edition(10, 1, "small"), True, False),
        (Edition(10, 1, "small"), Edition(10, 2, "small"), False, False),
        (Edition(10, 2, "full"), Edition(10, 1, "small"), False, True),
        (Edition(10, None, "full"), Edition(10, None, "small"), False, False),
        (Edition(None, None, "monthly"), Edition(10), False, True),
    ],
)
def test_which_edition_is_newer(new, held, seen_before, expected):
    assert supersedes(new, held, seen_before) == expected
