"""What the peers are timed on. It runs in their own environment, and imports nothing of Yure.

Usage: python peer_jobs.py JOB INPUT.json OUTPUT.json
"""

import json
import sys
import tempfile
import time
from pathlib import Path


def pysgm(job: dict) -> dict:
    import numpy as np
    from PySGM import realtime_jsi

    north, east, up = (row - row.mean() for row in np.array(job["gal"]))
    seconds = []
    for _ in range(job["repeats"]):
        start = time.perf_counter()
        realtime_jsi.realtime_jsi(east, north, up, 1 / job["rate_hz"])
        seconds.append(time.perf_counter() - start)
    return {"seconds": min(seconds)}


def pyocto(job: dict) -> dict:
    """Its default thresholds and threads, in a uniform crust that suits the Apennines."""
    import pandas as pd
    import pyocto

    picks = pd.DataFrame(job["picks"], columns=["station", "phase", "time"])
    stations = pd.DataFrame(job["stations"], columns=["id", "latitude", "longitude", "elevation"])
    associator = pyocto.OctoAssociator.from_area(
        lat=(42.2, 43.4),
        lon=(12.5, 13.9),
        zlim=(0, 30),
        time_before=60,
        velocity_model=pyocto.VelocityModel0D(6.2, 3.3, 2.0, association_cutoff_distance=250),
    )
    associator.transform_stations(stations)
    start = time.perf_counter()
    events, _ = associator.associate(picks, stations)
    seconds = time.perf_counter() - start
    associator.transform_events(events)
    columns = ["latitude", "longitude", "depth", "time"]
    return {"seconds": seconds, "events": events[columns].to_numpy().tolist()}


def pygrt(job: dict) -> dict:
    """Double couples alone, on one thread. It also gives LOH.1's response to an impulse."""
    import numpy as np
    import obspy
    from pygrt import PyModel1D

    count = 2 * round(job["period_s"] * job["highest_hz"])
    with tempfile.TemporaryDirectory(
        dir="/dev/shm" if Path("/dev/shm").is_dir() else None
    ) as folder:
        np.savetxt(Path(folder, "layers"), job["layers"])
        model = PyModel1D(grn=Path(folder, "grn"), modelpath=Path(folder, "layers"))
        places = {"depsrc": job["depths_km"], "deprcv": 0.0, "dists": job["distances_km"]}
        start, dt_s = time.perf_counter(), job["period_s"] / count
        model.greenfn(**places, nt=count, dt=dt_s, gf_source=["DC"], nthreads=1, print_log=False)
        seconds, out = time.perf_counter() - start, Path(folder, "syn")
        source = {"scale": 1e25, "strike": 0, "dip": 90, "rake": 0, "depsrc": 2.0}
        model.syn(**source, dist=10.0, azimuth=53.1301, output_path=out)
        radial, across, up = (obspy.read(out / f"{axis}.sac")[0].data / 100 for axis in "RTZ")
    return {"seconds": seconds, "dt_s": dt_s, "impulse": np.array([radial, across, -up]).tolist()}


if __name__ == "__main__":
    name, source, target = sys.argv[1:]
    jobs = {job.__name__: job for job in (pysgm, pyocto, pygrt)}
    result = jobs[name](json.loads(Path(source).read_text()))
    Path(target).write_text(json.dumps(result))
