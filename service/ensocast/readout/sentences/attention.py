"""This module says what is wrong with a service, and the step that mends each thing."""

from collections.abc import Iterator
from datetime import datetime, timedelta
from typing import NamedTuple

from ensocast.common.months import parse_month, spell_month
from ensocast.common.times import time_since
from ensocast.readout.schemas import Attention, Status

CHECKS_LATE = timedelta(days=3)
SOURCE_LATE = timedelta(days=7)
STARTER_LATE = timedelta(days=1)
RETRAIN_AFTER = 60  # months of data since the end of training

_RUN_CHECKS = "Run `ensocast serve` with its scheduler, or `ensocast update` every day."
_SOURCE_NAMES = {"bridge": "The early estimates of the newest months", "heat": "The heat content"}

Finding = tuple[str, str]  # a problem and its action


class Circumstances(NamedTuple):
    """This is what the findings depend on besides the status."""

    now: datetime
    is_offline: bool
    first_check: datetime | None
    check_due: datetime | None
    ends_training_early: bool  # the user chose the last training month, so retraining would add no later ones

    def has_lasted(self, duration: timedelta, last_success: datetime | None) -> bool:
        """Say whether something has been failing for so long: since it last succeeded, or since the first check."""
        since = last_success or self.first_check
        return since is not None and time_since(since, self.now) > duration


def attention_for(status: Status, circumstances: Circumstances) -> list[Attention]:
    """Return all that needs doing, the gravest first."""
    findings = [
        *_about_the_record(status, circumstances),
        *_about_the_checks(status, circumstances),
        *_about_the_other_sources(status, circumstances),
        *_about_the_artifact(status, circumstances),
    ]
    return [Attention(problem=problem, action=action) for problem, action in findings]


def _about_the_record(status: Status, circumstances: Circumstances) -> Iterator[Finding]:
    action = _how_to_get_data(status, circumstances)
    if not status.data:
        yield "There is no forecast yet, because no model has been trained.", action
    elif status.data.starter:
        is_first_download = status.checking and not circumstances.has_lasted(STARTER_LATE, None)
        fetching = " The full record is being fetched." if is_first_download else ""
        yield f"The forecasts are only a demonstration, from the starter record that ends in 2021.{fetching}", action
    elif status.data.stale:
        month = spell_month(parse_month(status.data.last_month))
        yield f"The data are stale: the newest month is {month}, {status.data.age_months} months ago.", action


def _how_to_get_data(status: Status, circumstances: Circumstances) -> str:
    has_own_record = status.data and not status.data.starter
    by_hand = f"`ensocast {'ingest' if has_own_record else 'train'} FILES`"
    outcome = status.last_check.outcome if status.last_check else None
    if circumstances.is_offline:
        return f"Unset ENSOCAST_OFFLINE and restart the service, or bring files of your own with {by_hand}."
    if status.checking:
        return "Wait for the check that is running, which can take some minutes."
    if status.last_check and outcome == "failed":
        return f"Mend what made the last check fail, and run `ensocast update`. It said: {status.last_check.message}"
    if status.last_check and outcome == "skipped":
        return f"Run `ensocast update`, or add months with {by_hand}. The last check said: {status.last_check.message}"
    if (
        outcome in (None, "interrupted")
        or not has_own_record
        or circumstances.has_lasted(CHECKS_LATE, status.last_success)
    ):
        return "Run `ensocast update`."
    return "The checks work, so the publisher is late. Wait, or set ENSOCAST_SOURCE_URL if its files have moved."


def _about_the_checks(status: Status, circumstances: Circumstances) -> Iterator[Finding]:
    last = status.last_check
    if status.checking or circumstances.is_offline:
        return
    if last and last.outcome == "interrupted":
        yield "The last check for new data was interrupted.", "Run `ensocast update`."
    if status.check_is_overdue and circumstances.check_due:
        yield f"The check for new data is overdue since {circumstances.check_due:%Y-%m-%d %H:%M} UTC.", _RUN_CHECKS
    elif not last and not status.next_check and status.ready:
        yield "No check for new data has ever been made, and none is scheduled.", _RUN_CHECKS
    elif last and last.outcome != "skipped" and circumstances.has_lasted(CHECKS_LATE, status.last_success):
        action = _how_to_get_data(status, circumstances) if last.outcome == "failed" else _RUN_CHECKS
        yield f"No check for new data has succeeded for over {CHECKS_LATE.days} days.", action


def _about_the_other_sources(status: Status, circumstances: Circumstances) -> Iterator[Finding]:
    for name, title in _SOURCE_NAMES.items():
        source = status.sources[name]
        if source.state == "failed" and circumstances.has_lasted(SOURCE_LATE, source.last_success):
            setting = f"ENSOCAST_{name.upper()}"
            yield (
                f"{title} could not be had for over a week, so forecasts are older or less sharp. {source.message}",
                f"Set {setting}_URL to a folder that works, or {setting}=off to do without.",
            )


def _about_the_artifact(status: Status, circumstances: Circumstances) -> Iterator[Finding]:
    if not status.artifact or not status.data or status.data.starter:
        return
    reasons = []
    months_since = parse_month(status.data.last_month) - parse_month(status.artifact.trained_until)
    if months_since >= RETRAIN_AFTER and not circumstances.ends_training_early:
        reasons.append(f"It has not learned from the last {months_since // 12} years.")
    if status.retraining_adds:
        reasons.append(f"Retraining would add {'; '.join(status.retraining_adds)}.")
    if reasons:
        yield " ".join(["The model is due for retraining.", *reasons]), "Run `ensocast train --like active`."
