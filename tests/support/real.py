"""The real, full-length record, in the forms that publishers give it."""

import numpy as np
import xarray as xr

EARLY, LATE = "ersst_v5_tropics_1854-1949.nc", "ersst_v5_tropics_1950-2017.nc"


def whole_ersst(folder):
    """Join the two files of ERSST v5 into one record from 1854 to 2017, with every value as published."""
    early = xr.load_dataset(folder / EARLY)
    late = xr.load_dataset(folder / LATE)
    return xr.concat([early, late], "time").drop_encoding()


def as_hadisst(ersst, step):
    """Interpolate ERSST from 1870 onto a global grid in HadISST's layout, and give it that name.

    `step` is the cell size in degrees. The cells poleward of 30° are missing, because the source has none there.
    """
    sst = ersst.sst.sel(time=slice("1870", None))
    latitude = np.arange(90 - step / 2, -90, -step, dtype=np.float32)
    longitude = np.arange(-180 + step / 2, 180, step, dtype=np.float32)
    band = np.abs(latitude) < 30
    north = _linear_weights(latitude[band], sst.lat.values)
    east = _linear_weights(longitude, sst.lon.values)
    is_sea = np.isfinite(sst.values[0]).astype(np.float32)
    sea_share = north @ is_sea @ east.T
    sea_share[sea_share < 0.5] = np.nan
    values = np.full((sst.time.size, latitude.size, longitude.size), np.nan, np.float32)
    values[:, band] = north @ np.nan_to_num(sst.values) @ east.T / sea_share
    coords = {
        "time": sst.time.values,
        "latitude": ("latitude", latitude, {"units": "degrees_north"}),
        "longitude": ("longitude", longitude, {"units": "degrees_east"}),
    }
    return xr.Dataset({"sst": (tuple(coords), values, {"units": "C"})}, coords, {"source": "HadISST"})


def _linear_weights(points, axis):
    """Return the weights [point, axis value] of linear interpolation along an evenly spaced axis in degrees."""
    distance = np.abs((points[:, None] - axis + 180) % 360 - 180)
    return (1 - distance / abs(axis[1] - axis[0])).clip(0).astype(np.float32)
