"""Made-up SST with a seasonal cycle, an ENSO-like oscillation, warming and red noise. No skill is quoted from it."""

import gzip

import numpy as np
import xarray as xr
from scipy.signal import lfilter

from ensocast.common.months import parse_month
from ensocast.common.terms import Recipe

UNTIL = parse_month("2000-12")  # where the fixtures' training ends
RECIPE = Recipe(until=UNTIL, base=(1981, 2000))


def ocean_values(lat, lon, count, seed=0, warming=0.0, modes=40):
    """[month, cell] float32 from January on; `warming` is °C by the last month, along a parabola."""
    random = np.random.default_rng(seed)
    time = np.arange(count)
    enso = lfilter([0.1], [1, -1.87, 0.885], random.normal(size=count))
    noise = lfilter([0.45], [1, -0.85], random.normal(size=(modes, count)))
    series = np.vstack([np.ones(count), np.cos(np.pi * time / 6), enso, warming * (time / count) ** 2, noise])
    east, north = np.radians(lon), np.radians(lat)
    tongue = np.exp(-((lat / 10) ** 2) - (((lon % 360) - 225) / 50) ** 2)
    waves = [
        np.cos(random.integers(1, 3 + n // 4) * east + random.normal() * (4 + n / 4) * north + random.uniform(0, 7))
        * (0.35 / (1 + n) ** 0.7)
        for n in range(modes)
    ]
    patterns = np.vstack([29 * np.cos(north) ** 2 - 2 * tongue, -3 * np.sin(north), tongue, np.ones(len(lat)), waves])
    values = series.T.astype(np.float32) @ patterns.astype(np.float32)
    for field in values:
        field += 0.05 * random.standard_normal(len(lat), np.float32)
    return values


def is_land(lat, lon):
    east = lon % 360
    return ((east > 5) & (east < 40)) | ((east > 285) & (east < 320)) | ((east > 115) & (east < 150) & (lat < -15))


def ocean(first="1981-01", years=22, step=(10, 15), reach=35, **options):
    """A dataset in HadISST's layout: north first, from 180W, stamped mid-month."""
    lat = np.arange(reach, -reach - 0.01, -step[0], dtype=np.float32)
    lon = np.arange(-180 + step[1] / 2, 180, step[1], dtype=np.float32)
    north, east = (axis.ravel() for axis in np.meshgrid(lat, lon, indexing="ij"))
    values = ocean_values(north, east, 12 * years, **options)
    values[:, is_land(north, east)] = np.nan
    time = (np.datetime64(first, "M") + np.arange(12 * years)).astype("datetime64[s]") + np.timedelta64(15, "D")
    sst = (("time", "latitude", "longitude"), values.reshape(-1, len(lat), len(lon)), {"units": "C"})
    coords = {
        "time": time,
        "latitude": ("latitude", lat, {"units": "degrees_north"}),
        "longitude": ("longitude", lon, {"units": "degrees_east"}),
    }
    return xr.Dataset({"sst": sst}, coords, {"source": "HadISST"})


def save(dataset, path, **options):
    dataset.to_netcdf(path, **options)
    return path


def met_office_bytes(dataset, level=6):
    """As the Met Office serves it: gzipped classic NetCDF."""
    encoding = {"sst": {"_FillValue": -1e30}, "time": {"units": "days since 1870-1-1 0:0:0", "dtype": "float32"}}
    raw = dataset.to_netcdf(format="NETCDF3_CLASSIC", engine="netcdf4", encoding=encoding, unlimited_dims=["time"])
    return gzip.compress(bytes(raw), level, mtime=0)


def as_ersst(version):
    return lambda dataset: dataset.drop_attrs(deep=False).assign_attrs(title=f"NOAA ERSSTv{version} (in situ only)")


def warmer(amount, first, last=None):
    """Return a function that moves a dataset's months from `first` to `last` by so many °C."""

    def alter(dataset):
        months = dataset.time.dt.strftime("%Y-%m")
        return dataset.assign(sst=dataset.sst + np.float32(amount) * ((first <= months) & (months <= (last or first))))

    return alter


def heat_content(world):
    """A series that truly leads the oscillation: Niño 3.4 five months on, with noise. The last months have none."""
    box = world.sst.sel(latitude=[5, -5], longitude=slice(-170, -120)).mean(["latitude", "longitude"]).to_series()
    ahead = (box - box.groupby(box.index.month).transform("mean")).shift(-5).dropna()
    return (ahead + np.random.default_rng(0).normal(0, 0.1, len(ahead))).round(2)


def cpc_text(heat):
    """As CPC publishes it, with no zero before a decimal point."""
    rows = (f"{time.year}{time.month:5d}{9:9.2f}{-9:10.2f}{value:11.2f}" for time, value in heat.items())
    title = "Equtorial Upper 300m temperature Average anomaly (deg C)\nYR    MON   130E-80W   160E-80W   180W-100W \n"
    return title + "".join(f"{row}\n" for row in rows).replace(" 0.", "  .").replace("-0.", " -.")


def fresher(world):
    """The same ocean as another product would have it: a finer grid, a seasonal bias and some noise."""
    grid = {"latitude": np.arange(35, -36, -5.0), "longitude": np.arange(-172.5, 173, 7.5)}
    sst = world.sst.interp(grid).combine_first(world.sst).transpose("time", ...)
    noise = np.random.default_rng(1).normal(0, 0.05, (sst.time.size, 1, 1))
    return as_ersst(6)(
        (sst + 0.4 + 0.3 * np.cos(sst.time.dt.month) + noise).assign_attrs(units="C").to_dataset(name="sst")
    )
