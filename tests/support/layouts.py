"""Time axes as models write them."""

import cftime
import numpy as np


def with_times(dataset, day, calendar="standard", later=0, years=0):
    months = dataset.time.values.astype("datetime64[M]").astype(int) + 12 * (1970 + years) + later
    dates = [cftime.datetime(m // 12, m % 12 + 1, day, calendar=calendar) for m in months]
    units = "days since 0000-01-01" if calendar == "noleap" else "hours since 1-1-1"
    return dataset.assign_coords(time=("time", cftime.date2num(dates, units), {"units": units, "calendar": calendar}))


def end_stamped(dataset, years=0):
    start, end = (with_times(dataset, 1, "noleap", later, years) for later in (0, 1))
    end.time.attrs["bounds"] = "time_bound"
    return end.assign(time_bound=(("time", "d2"), np.column_stack([start.time, end.time])))
