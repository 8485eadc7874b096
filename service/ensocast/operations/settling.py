"""Sum up the issued forecasts whose outcomes are all known, so that no request has to read them again."""

import hashlib
from collections.abc import Mapping

import sqlalchemy as sa

from ensocast.sst.indices import INDICES
from ensocast.store import issued_scores
from ensocast.store.issued_scores import MONTHS_TO_VERIFY, Settled
from ensocast.verification.tally import Tally


def settle_scores(connection: sa.Connection, record_id: int, field_digests: Mapping[int, str]) -> None:
    """Bring a record's stored sums up to date. `field_digests` are those of all its months, ascending.

    A whole year of inits is added at a time, so in most months there is nothing to do. If a month that the sums were
    verified against has been revised, they are made anew.
    """
    last_verified_init = max(field_digests) - MONTHS_TO_VERIFY
    months_since_december = (last_verified_init + 1) % 12
    last_init = last_verified_init - months_since_december

    def digest_up_to(init: int) -> str:
        """Return a digest of the SST against which the forecasts up to `init` are verified."""
        digests = (digest for month, digest in field_digests.items() if month <= init + MONTHS_TO_VERIFY)
        return hashlib.sha256("".join(digests).encode()).hexdigest()

    stored = issued_scores.settled(connection, record_id, "nino34")  # all indices are settled together
    still_holds = stored is not None and stored.digest == digest_up_to(stored.last_init)
    if stored and still_holds and stored.last_init == last_init:
        return
    for index in INDICES:
        earlier = issued_scores.settled(connection, record_id, index) if still_holds else None
        tally = Tally.from_json(earlier.tally) if earlier else Tally()
        first_init = earlier.last_init + 1 if earlier else 0
        tally.add(issued_scores.first_forecasts(connection, record_id, index, first_init, last_init))
        sums = Settled(last_init, digest_up_to(last_init), tally.to_json())
        issued_scores.put_settled(connection, record_id, index, sums)
