"""Following the publishers: when to check, what to fetch, and handing it to `operations.intake`.

Start at `update.py`, which is one check. `following.py` says which places it visits, `visiting.py` makes one visit,
and `purposes.py` takes the months in. These words each have one meaning here:

    place            one address at which a product is published. A product has several, in order.
    version          one state of one file, by its ETag, date and digest. It only tells whether to download.
    edition          how recent a file's values are, by its last month, date and place. It decides whose values stand.
    overdue          said of a month that should have been published ten days ago. Then every place is asked for it.
    watched          said of a place that has changed the store in the last 30 days. Every check asks it again.
    thorough         said of the look, every 30 days, that compares all the older months too.
    held back        said of a month that was read but is not taken yet, and is judged again at the next check.
    fresher product  one that is published sooner than the record's, as ERSST is sooner than HadISST.
    bridge           the months of the fresher product that are stored beside the record.
    provisional      said of the record's missing months as estimated from the bridge, and of forecasts from them.
"""
