"""What incoming heat content would change in the stored series."""

import sqlalchemy as sa

from ensocast.common.months import format_month
from ensocast.heat import rules
from ensocast.heat.fit_to_sst import nino34_of
from ensocast.operations.checking.change import Change, HeatChange, Inputs
from ensocast.operations.checking.editions import Offer, likeness, rule_on, still_stored, warnings_about
from ensocast.sst.products import OBSERVED
from ensocast.store import catalog
from ensocast.store.inputs import bridges, heat, records
from ensocast.store.inputs.editions import Edition, load_editions


def check_heat(connection: sa.Connection, change: Change, inputs: Inputs) -> HeatChange:
    """Put the series through `heat.rules`, beside the SST as `change` would leave it, and find the months to take."""
    known = _known(connection, change)
    series, warnings, tolerance = rules.admit(inputs.heat, known, inputs.sender, inputs.replace)

    def is_same(one: float, other: float) -> bool:
        return abs(one - other) < tolerance

    if inputs.heat_edition:
        edition = inputs.heat_edition._replace(last=max(series))
    else:  # A mistyped month far ahead must not make a user's file outrank the publisher's until then.
        edition = Edition(min(max(*series, *known.history, 0), max(known.nino34)))
    offers = {
        month: Offer(likeness(value, known.history.get(month, []), is_same), edition) for month, value in series.items()
    }
    stored_editions = load_editions(connection, change.record.id, "heat") if change.record else {}
    # A user who names a series to train on means all of its values, even those that undo a revision.
    sender = "ingest" if inputs.sender == "train" else inputs.sender
    ruling = rule_on(
        offers,
        still_stored(stored_editions, known.history),
        sender,
        is_offered_again=inputs.times_held_back > 0,
        last_read=_last_month_read(connection, change, known),
    )
    warnings += warnings_about(ruling, "ensocast ingest --heat")
    if ruling.absent and not ruling.held_back:
        months = " ".join(map(format_month, ruling.absent))
        warnings.append(f"If they were withdrawn, run `ensocast heat remove {months}`.")
    stored = known.stored
    return HeatChange(
        values={month: series[month] for month in ruling.taken},
        removed={month: stored[month] for month in ruling.withdrawn},
        ruling=ruling,
        warnings=warnings,
    )


def _last_month_read(connection: sa.Connection, change: Change, known: rules.Known) -> int:
    """Return the last month that has SST, whether its own or bridged, since no forecast reads later heat content."""
    last_bridged = bridges.last_month(connection, change.record.id) if change.record else None
    return max(*known.nino34, last_bridged or 0)


def _known(connection: sa.Connection, change: Change) -> rules.Known:
    is_observed = change.product in OBSERVED
    nino34 = nino34_of(change.sst.months) if change.sst else {}
    if change.record is None:
        return rules.Known({}, nino34, is_observed, is_unattended=False)
    months, sst = records.load_means(connection, change.record.id, "nino34")
    active = catalog.active(connection)
    return rules.Known(
        history=heat.revisions(connection, change.record.id),
        nino34=dict(zip(months.tolist(), sst.tolist(), strict=True)) | nino34,
        is_observed=is_observed,
        is_unattended=bool(active and active.summary.unattended),
    )
