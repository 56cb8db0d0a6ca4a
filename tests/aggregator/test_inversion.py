"""The inversions, on synthetic data from finer grids and on SIV's."""

import copy
import io
from dataclasses import replace

import numpy as np
import pytest
import tomli_w
from distributed import Client, LocalCluster
from scipy import signal

from yure_aggregator.errors import InputError
from yure_aggregator.offline.inversion import dynamic, ensemble, kinematic
from yure_aggregator.offline.inversion.case_files import read_study
from yure_aggregator.offline.inversion.fsp import to_fsp
from yure_aggregator.offline.inversion.mechanism import find_mechanism
from yure_aggregator.offline.inversion.radiation import Resources
from yure_aggregator.offline.inversion.synthetic import waveforms_of
from yure_aggregator.offline.inversion.unknowns import Start, Unknowns
from yure_aggregator.offline.inversion.waveform_files import band_passed, format_waveforms
from yure_aggregator.offline.rupture.history_file import write_result
from yure_tools.bench.common.figures import misfit
from yure_tools.bench.solvers import inversions, linslip
from yure_tools.cli.common.workers import workers

pytestmark = pytest.mark.xdist_group("inversion")
QUICK = {"dynamic": {"evaluations": 250}}


@pytest.fixture(scope="module")
def asperity():
    return read_study("asperity", QUICK)


@pytest.fixture(scope="module")
def found(asperity):
    return dynamic.invert(asperity.problem)


@pytest.mark.parametrize("name", ["antiplane", "asperity"])
def test_the_adjoint_is_the_gradient(name):
    changes = {"dynamic": {"scalogram": 1}, "synthetic": {"finer": 1 + (name == "asperity")}}
    assert inversions.gradient_error(name, changes, 3) < 1e-5


def test_the_asperity_is_recovered_and_better_from_coarse_to_fine(asperity, found):
    single = read_study("asperity", {"dynamic": {"evaluations": 250, "divisions": [8]}}).problem
    correlation = inversions.drop_correlation(asperity, found)
    assert correlation > max(0.8, inversions.drop_correlation(asperity, dynamic.invert(single)))
    assert found.history.magnitude == pytest.approx(asperity.truth.magnitude, abs=0.01)
    assert not found.doubts


def test_in_noise_dynamic_beats_kinematic():
    study = inversions.degraded(1.0, list(range(1, 11)), 0)
    ours, linear = dynamic.invert(study.problem), kinematic.invert(study.problem)
    assert inversions.rate_error(study, ours) < 45 < inversions.rate_error(study, linear) < 90
    assert np.diff(linear.history.slip_m, axis=0).min() > -1e-6
    quieter = kinematic.invert(inversions.degraded(0.01, list(range(1, 11)), 0).problem)
    assert quieter.figures["smoothing"] < linear.figures["smoothing"]
    assert quieter.maps["stress_drop_pa"][4:-4].mean() == pytest.approx(4.3e6, rel=0.3)


@pytest.mark.parametrize("seed", range(3))
def test_a_finer_scale_starts_as_the_same_model_and_any_front_is_causal(asperity, seed):
    problem, rng = asperity.problem, np.random.default_rng(seed)
    coarse, fine = (Unknowns(problem, Start.of(problem), n, 0.05) for n in (2, 8))
    vector = rng.uniform(*coarse.bounds().T)
    assert fine.model(fine.refined(coarse, vector)) == pytest.approx(coarse.model(vector))
    times_s = fine.model(rng.uniform(*fine.bounds().T))[0]
    assert (3800 * times_s >= problem.case.distances_m(problem.grid).ravel() - 900.001).all()


def test_it_goes_on_from_where_it_was_stopped(asperity, found):
    saved = []

    def stop(progress):
        saved.append(copy.deepcopy(progress))
        if len(saved) == 90:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        dynamic.invert(asperity.problem, on_evaluation=stop)
    counts = []
    resumed = dynamic.invert(asperity.problem, None, saved[-1], lambda p: counts.append(len(p.log)))
    assert counts[0] == 91
    assert misfit(resumed.history.slip_m, found.history.slip_m) < 3


def test_an_ensemble_on_dask_is_the_local_one_and_shows_the_trade_off():
    changes = {"dynamic": {"evaluations": 50, "divisions": [1, 2], "duration_s": 5}}
    problem = read_study("antiplane", changes | {"synthetic": {"noise": 0.1}}).problem
    fitted = dynamic.invert(problem).waveforms
    members = [ensemble.member(problem, fitted, seed) for seed in range(12)]
    times_s, drops_pa = ensemble.trade_off(ensemble.without_outliers(members), "strength_drop_pa")
    assert np.corrcoef(times_s, drops_pa)[0, 1] > 0.5
    local = {"n_workers": 1, "threads_per_worker": 1, "host": "127.0.0.1", "protocol": "tcp"}
    with (
        LocalCluster(**local, processes=False, dashboard_address="127.0.0.1:0") as cluster,
        workers(cluster.scheduler_address, None, True) as executor,
        Client(cluster, set_as_default=False) as client,
    ):
        there = executor.submit(ensemble.member, problem, fitted, 0).result()
        far = read_study("kagoshima", {"synthetic": {"finer": 1}}, Resources(executor))
        assert client.run(lambda dask_worker: dask_worker.state.executed_count).popitem()[1] > 3
    assert there == pytest.approx(members[0], nan_ok=True)
    here = read_study("kagoshima", {"synthetic": {"finer": 1}})
    assert np.array_equal(far.problem.observed, here.problem.observed)


def test_siv(data, tmp_path):
    linslip.write_case(data, "siv_inv1", tmp_path)
    changes = {"kinematic": {"spacing_m": 4000}, "data": {"held_out": ["I03", "I25", "I38"]}}
    problem = read_study(tmp_path, changes).problem
    solution = kinematic.invert(problem)
    assert problem.variance_reduction(solution.waveforms, problem.is_held_out) > 0.95
    assert solution.history.moment_nm()[-1] == pytest.approx(1.06e19, rel=0.1)


def test_fsp_holds_the_moment_and_the_place(asperity, found):
    text = to_fsp(asperity.problem, found.history, "a\nb")
    _, _, east, north, depth, slip, *_ = np.loadtxt(io.StringIO(text), comments="%").T
    assert 2900 * 3800**2 * 800**2 * slip.sum() == pytest.approx(
        found.history.moment_nm()[-1], 1e-3
    )
    assert (north[0], north[7], depth[0], depth[-1]) == pytest.approx((-2, 3.6, 1.6, 7.2))
    assert not east.any()
    assert "SYNTHETIC" in text.splitlines()[2]


def test_a_saved_rupture_is_a_source_of_synthetic_data(asperity, tmp_path):
    write_result(tmp_path / "result.npz", asperity.truth)
    (tmp_path / "a.toml").write_text('base = "asperity"\nsynthetic.source = "result.npz"')
    assert (
        misfit(read_study(tmp_path / "a.toml").problem.observed, asperity.problem.observed) < 1e-3
    )


def test_the_mechanism_is_found(asperity):
    p = asperity.problem
    sites = [replace(site, band_hz=(0.1, 0.3)) for site in p.sites]
    observed = waveforms_of(p.case, sites, asperity.truth.coarser(4), p.times_s, Resources())
    mechanism = find_mechanism(p.case, sites, p.times_s, observed, Resources()).nearer(0)
    strike, dip, rake = mechanism.planes[0]
    assert abs((strike + 90) % 180 - 90) <= 10 and dip >= 80
    assert abs(rake) == pytest.approx(45, abs=10)


def test_records_get_the_butterworth_filter():
    samples = np.random.default_rng(0).normal(size=6000)
    theirs = signal.sosfilt(signal.butter(4, (0.1, 1), "band", fs=100, output="sos"), samples)
    assert misfit(band_passed(samples, 0.01, (0.1, 1)), theirs) < 0.5


@pytest.fixture
def written(asperity, tmp_path):
    """The asperity as a user's files, with three stations."""
    p = asperity.problem
    fields = p.case.model_dump(exclude={"synthetic"}, exclude_none=True)
    fields["data"]["filtered"] = True
    (tmp_path / "case.toml").write_text(tomli_w.dumps(fields))
    (tmp_path / "waveforms").mkdir()
    rows = "".join(f"{s.code},{s.north_m},{s.east_m}\n" for s in p.sites[:3])
    (tmp_path / "stations.csv").write_text("code,north_m,east_m\n" + rows)

    def write(k, scale=1.0, units="m", pick=slice(None)):
        text = format_waveforms(p.times_s[pick], scale * p.observed[3 * k : 3 * k + 3, pick], units)
        (tmp_path / "waveforms" / f"{p.sites[k].code}.csv").write_text(text)

    for k in range(3):
        write(k)
    return write


def test_units_are_honoured_and_a_station_may_have_its_own_layers(asperity, written, tmp_path):
    written(1, 100, "cm")
    same = read_study(tmp_path).problem
    assert misfit(same.observed, asperity.problem.observed[:9]) < 0.01
    (tmp_path / "stations.csv").write_text(
        "code,north_m,east_m,model\nS01,9000,1500,\nS02,6000,6500,slow\n"
    )
    slow = {"models": {"slow": [{"vs_ms": 3000, "density_kgm3": 2900}]}}
    greens = read_study(tmp_path, slow).problem.radiation.greens
    off = np.linalg.norm(greens - same.radiation.greens[:, :6], axis=(0, 2))
    assert (off / np.linalg.norm(greens, axis=(0, 2)) > 0.1).tolist() == [False] * 3 + [True] * 3


@pytest.mark.parametrize(
    ("spoil", "changes", "said"),
    [
        ({"units": "m/s"}, {}, r"S02.csv: its units are m/s. Those of displacement"),
        ({"units": "cm"}, {"data": {"units": "m"}}, "its units are cm, and data.units is m"),
        ({"scale": 100}, {}, "station S02 is .* times as large"),
        ({}, {"hypocentre": {"magnitude": 7.5}}, "times those of an M7.5"),
        ({"pick": slice(None, None, 2)}, {}, "its rate is 2.5. Hz, and a band to 1 Hz needs 4"),
        ({"pick": slice(30)}, {}, "it runs from 0.0 to 5.7 s"),
        ({"pick": np.r_[:20, 24:62]}, {}, "not evenly spaced"),
        ({}, {"hypocentre": {"depth_m": 3000}}, "breaks the surface: its top is 1000 m above"),
        ({}, {"data": {"band_hz": [0.1, 2]}}, "carry only 1.19 Hz.* needs cells of 475 m"),
        ({}, {"data": {"held_out": ["S01", "S02", "S03"]}}, "no waveform is left"),
        ({}, {"data": {"held_out": ["X"]}}, "no station X"),
        ({}, {"hypocentre": {"time": "noon"}}, "hypocentre.time"),
    ],
)
def test_a_mismatch_is_named(written, tmp_path, spoil, changes, said):
    written(1, **spoil)
    with pytest.raises(InputError, match=said):
        read_study(tmp_path, changes)


def test_slip_at_the_surface_is_recovered_and_timed_from_the_origin(data):
    assert [figure.verdict for figure in inversions.surface_slip(data)] == ["met"] * 3
