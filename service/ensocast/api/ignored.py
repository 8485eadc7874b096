"""This module tells a client of the query parameters that its request's route does not read.

Such a request keeps working. The notice is added to the response as it is sent, so the cache holds one copy however
many names clients make up.
"""

import difflib
import hashlib
import json
import re
from collections.abc import Collection, Iterable
from dataclasses import replace

from ensocast.api.replies import Rendered, prepare

MAX_NAMED = 5  # parameters in one response
_MAX_NAME = 40  # characters of each that are quoted
_MAX_BYTES_TO_COMPRESS = 100_000  # A larger body is sent plain, since this runs for every request.

# Other words for a parameter, which no likeness of spelling would find
_SYNONYMS = {
    "from": ("start", "since", "begin", "first", "month"),
    "to": ("end", "until", "stop", "last"),
    "count": ("n", "members", "number", "size"),
    "format": ("type", "output", "fmt"),
    "above": ("min", "over", "gt", "threshold"),
    "below": ("max", "under", "lt"),
}
_WARNINGS = b'"warnings":['


def notices(given: Iterable[str], known: Collection[str]) -> list[str]:
    """Return a sentence, in plain ASCII, for each of the first few parameters that are given but not known."""
    sentences = []
    for name in [name for name in given if name and name not in known][:MAX_NAMED]:
        quoted = re.sub(r"[^\w.\[\]-]", "?", name[:_MAX_NAME], flags=re.ASCII)
        likely = [own for own in known if quoted.lower() in _SYNONYMS.get(own, ())]
        likely = likely or difflib.get_close_matches(quoted.lower(), sorted(known), n=1)
        all_known = ", ".join(sorted(known)) or "none"
        advice = f"Did you mean `{likely[0]}`?" if likely else f"This route takes {all_known}."
        sentences.append(f"The parameter `{quoted}` is not known, and was ignored. {advice}")
    return sentences


def with_notices(rendered: Rendered, sentences: list[str]) -> Rendered:
    """Return a response that has the sentences in a Warning header, and if it is JSON also in its `warnings`."""
    headers = [*rendered.headers, *((b"warning", f'299 - "{sentence}"'.encode()) for sentence in sentences)]
    if rendered.status != 200 or (b"content-type", b"application/json") not in rendered.headers:
        return replace(rendered, headers=headers)

    # A quotation mark within a JSON string is escaped, so these bytes can only be the field itself.
    items = json.dumps(sentences).encode()[1:-1]
    before, field, after = rendered.body.partition(_WARNINGS)
    if field:
        body = before + field + items + (b"" if after.startswith(b"]") else b",") + after
    else:
        body = rendered.body[:-1] + b"," + _WARNINGS + items + b"]}"

    if rendered.digest is None:
        return Rendered(200, headers, body)
    gzipped = prepare(200, [], body, cacheable=True).gzipped if len(body) < _MAX_BYTES_TO_COMPRESS else None
    return Rendered(200, headers, body, hashlib.sha256(rendered.digest + items).hexdigest()[:24].encode(), gzipped)
