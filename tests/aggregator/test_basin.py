"""A basin's ground and waves, against closed forms and SCEC's solutions."""

import json
import math
import subprocess
import sys

import numba
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import constants

from yure_aggregator.errors import InputError
from yure_aggregator.offline.basin import medium, sections, setup
from yure_aggregator.offline.basin.case_files import CASES, read_basin
from yure_aggregator.offline.basin.column import amplification
from yure_aggregator.offline.basin.grid import depth_axis
from yure_aggregator.offline.basin.simulation import Simulation
from yure_aggregator.offline.basin.surfaces import Constraints, fit_surfaces
from yure_aggregator.offline.greens.strata import Strata, Stratum
from yure_aggregator.offline.rupture.history_file import write_result
from yure_tools.bench.common.figures import misfit
from yure_tools.bench.server.server_process import wait_for
from yure_tools.bench.solvers import basins, synthetic_basin, waves

pytestmark = pytest.mark.xdist_group("basin")
TWO = Strata((Stratum(0, 2000, 300, 1800), Stratum(400, 5000, 2500, 2600)))
SMALL = """
cell_m = 200
duration_s = 3
domain = { north_m = [-1500, 1500], east_m = [-1500, 1500], depth_m = 2500 }
layers = [
    { vs_ms = 900, density_kgm3 = 2000, bottom_m = 300 },
    { vs_ms = 2500, density_kgm3 = 2600 },
]
stations = [{ code = "A", north_m = 900, east_m = 500 }]
"""
FAULT = {"kind": "fault", "magnitude": 4, "length_m": 1200, "width_m": 800, "top_m": 1000}


@pytest.fixture(autouse=True)
def one_thread():
    """Another test has the other core, and a thread that waits for it spins."""
    numba.set_num_threads(1)


@pytest.fixture
def small(tmp_path):
    (tmp_path / "a.toml").write_text(SMALL)
    return lambda **changes: read_basin(tmp_path / "a.toml", {"sources": [FAULT]} | changes).basin


def test_a_point_in_a_full_space_with_the_edges_close_by():
    assert waves.full_space(1200) < 2


@pytest.mark.parametrize("name", ["loh1", "loh3"])
def test_loh(data, name):
    assert waves.loh_error(data, name, 250) < 10


def test_soft_sediment_that_runs_into_an_edge_dies_away():
    middle, last = waves.late_motion(9000, 13.3)
    assert last < 0.3 * middle


def test_soft_ground_at_an_edge_draws_a_warning(small):
    soft = {"vs_ms": 400, "density_kgm3": 1800, "bottom_m": 200}
    basin = small(layers=[soft, {"vs_ms": 3000, "density_kgm3": 2700}])
    assert "Vs 400 m/s" in setup.edge_warnings(setup.prepare(basin))[0]
    assert setup.edge_warnings(setup.prepare(small())) == []


def test_threads_and_a_restart_change_nothing(small):
    setting = setup.prepare(small())
    whole, first, second = (Simulation(setting) for _ in range(3))
    whole.run()
    numba.set_num_threads(min(2, numba.config.NUMBA_NUM_THREADS))
    for _ in range(70):
        first.step()
    numba.set_num_threads(1)
    second.restore(first.arrays())
    assert np.array_equal(second.run(), whole.velocity_ms)
    assert np.array_equal(second.peak_ms, whole.peak_ms)
    assert whole.peak_ms.min() > 0


def test_a_saved_rupture_is_the_same_source(small, tmp_path):
    write_result(tmp_path / "result.npz", small().ruptures[0])
    (ours,), (theirs,) = (
        small(sources=[{"kind": "result", "file": "."}]).sources(),
        small().sources(),
    )
    assert np.array_equal(ours.places_m, theirs.places_m)
    assert ours.moments_nm[-1].sum() == pytest.approx(10**15.1)


def test_flat_soft_layers_over_a_deep_source_shake_as_1d_theory_says(small):
    point = {"kind": "point", "magnitude": 4, "depth_m": 7000, "dip_deg": 0, "sigma_s": 0.15}
    domain, site = {"depth_m": 7500}, {"code": "A", "north_m": 0, "east_m": 0}
    basin = small(sources=[point], domain=domain, stations=[site], duration_s=9)
    setting = setup.prepare(basin)
    ours, bare = Simulation(setting).run()[0, 0], Simulation(setup.on_bedrock(basin, setting))
    theirs = setup.by_columns(basin, bare.run(), bare.setting.times_s)[0, 0]
    assert misfit(ours, np.interp(setting.times_s, bare.setting.times_s, theirs)) < 15
    assert np.abs(ours).max() > 1.5 * np.abs(bare.velocity_ms).max()


@pytest.mark.parametrize("quality", [10, 40, 300])
def test_q_is_nearly_constant(quality):
    strata = Strata((Stratum(0, 2000, 1000, 2000, qs=quality),))
    (modulus,), (share,) = medium.unrelaxed(strata, "s", 2.0)
    relaxing = 1 / (1 + 2j * np.pi * np.outer([0.14, 0.3, 1, 2], medium.relaxation_times_s(2.0)))
    moduli = modulus * (1 - share * relaxing.mean(axis=1))
    assert moduli.real / moduli.imag == pytest.approx(quality, rel=0.2)
    assert 1 / np.sqrt(2000 / moduli[2]).real == pytest.approx(1000)


def test_levels_spread_gently_and_only_where_the_ground_is_stiff():
    axis = depth_axis(9000, 100, np.array([700, np.inf]), np.array([200, 3000.0]))
    sizes_m = np.diff(axis.nodes_m)
    assert (sizes_m[axis.nodes_m[1:] < 700] == 50).all()
    assert (sizes_m[1:] / sizes_m[:-1]).max() < 1.061
    assert sizes_m.max() == pytest.approx(400)


def test_one_layers_response_is_the_closed_form():
    hz = np.linspace(0, 3, 50)
    turn, ratio = 2 * np.pi * hz * 400 / 300, 1800 * 300 / (2600 * 2500)
    exact = 1 / (np.cos(turn) + 1j * ratio * np.sin(turn))
    assert amplification(TWO, np.array([400.0]), hz) == pytest.approx(exact)


def test_gravity_is_a_cylinders_and_a_slabs():
    assert basins.cylinder_error() < 0.1
    found = sections.gravity_mgal(
        TWO, np.array([0, 9e3]), np.full((1, 2), 400.0), np.array([0, 4e3])
    )
    assert found == pytest.approx(-1e5 * 2 * np.pi * constants.G * 800 * 400, rel=1e-3)


def test_first_arrivals_are_the_direct_wave_and_then_the_head_wave():
    at_m = np.arange(300, 9000, 600.0)
    found = sections.first_arrivals_s(
        TWO, np.array([0, 9e3]), np.full((1, 2), 400.0), 0 * at_m + 100, at_m
    )
    head_s = (at_m - 100) / 5000 + 800 * math.sqrt(2000**-2 - 5000**-2)
    assert found == pytest.approx(np.minimum((at_m - 100) / 2000, head_s), abs=0.015)


def test_the_known_basin_is_recovered_from_the_shipped_surveys():
    assert (CASES.folder / "adapazari-surveys.csv").read_text() == synthetic_basin.surveys()
    assert max(basins.recovery_errors()[1:]) < 15


@settings(max_examples=10)
@given(st.integers(0, 10**6))
def test_layers_never_cross_whatever_the_surveys_say(seed):
    rng = np.random.default_rng(seed)
    rows = (*rng.uniform(0, 1000, (2, 40)), np.arange(40) % 3, rng.uniform(0, 500, 40))
    surfaces = fit_surfaces(
        Constraints(*rows, rng.integers(0, 5, 40), np.ones(40)), ((0, 1000),) * 2, 250, {}, 0.001
    )
    assert np.diff(surfaces(*rng.uniform(-200, 1200, (2, 500))), axis=0, prepend=0).min() >= 0


def test_a_kind_counts_once_however_many_its_rows():
    kinds, places_m = np.r_[np.zeros(3, int), np.full(300, 2)], np.zeros((2, 303))
    rows = Constraints(*places_m, 0 * kinds, 100.0 + 50 * kinds, kinds, np.ones(303))
    for weights, depth_m in (({}, 150), ({"gravity": 3}, 175)):
        surfaces = fit_surfaces(rows, ((-9, 9),) * 2, 9, weights, 0.01)
        assert surfaces(*places_m[:, :1]).item() == pytest.approx(depth_m, rel=1e-3)


@pytest.mark.parametrize(
    ("changes", "said"),
    [
        ({"time_step_s": 0.1}, "unstable with cells of 200 m; the longest is 0.0"),
        ({"sources": [FAULT | {"top_m": 2000}]}, r"sources\[1\] reaches outside the domain"),
        ({"sources": []}, "no .*sources"),
        ({"sources": [{"depth_m": 900}]}, "needs a 'kind'"),
        ({"sources": [{"kind": "line"}]}, "'kind' should be one of 'point', "),
        ({"stations": [{"code": "B", "north_m": 0, "east_m": 1600}]}, "station B is outside"),
        ({"stations": [{"code": "../x", "north_m": 0, "east_m": 0}]}, "stations"),
        ({"cell_m": 2}, r"needs about [\d,.]+ GB"),
        ({"cell_m": 0.01}, "needs about"),
        ({"sources": [{"kind": "point", "depth_m": 900}]}, "either a magnitude or a tensor"),
        ({"fit": {"surveys": ["s.csv"]}}, r"need a \[fit\]"),
    ],
)
def test_a_bad_case_is_refused_before_the_run(small, changes, said):
    with pytest.raises(ValueError, match=said):
        setup.prepare(small(**changes), 8e9)


@pytest.mark.parametrize(
    ("row", "said"),
    [
        ("radar,1,0,0,5", "line 2: kind"),
        ("gravity,clay,0,0,5", "soft, firm"),
        ("hv,1,0,0,5", "period_s"),
        ("HV,Soft,0,0,5", "period_s"),
    ],
)
def test_a_bad_survey_is_named(tmp_path, row, said):
    (tmp_path / "a.toml").write_text('base = "adapazari"\nfit.surveys = ["s.csv"]')
    (tmp_path / "s.csv").write_text(f"kind,layer,north_m,east_m,depth_m\n{row}\n")
    with pytest.raises(InputError, match=said):
        read_basin(tmp_path / "a.toml")


def test_a_blank_layer_is_the_deepest_whatever_the_layers_are_named(tmp_path):
    rows = [
        f"sounding,{k},{m},{m % 300},{d}\n"
        for k, d in (("1", 50), ("", 150))
        for m in (0, 400, 800)
    ]
    (tmp_path / "s.csv").write_text("kind,layer,north_m,east_m,depth_m\n" + "".join(rows))
    soil = {"vp_ms": 1800, "vs_ms": 500, "density_kgm3": 1900}
    changes = {
        "layers": [soil | {"name": "2"}, soil, soil],
        "fit": {"surveys": [str(tmp_path / "s.csv")], "spacing_m": 5000},
    }
    assert read_basin("adapazari", changes).constraints.layer.tolist() == [0] * 3 + [1] * 3


def test_the_command_is_killed_and_goes_on_and_its_records_are_picked(yure, tmp_path):
    source = '[[sources]]\nkind = "point"\nmagnitude = 4.5\ndepth_m = 2000\n'
    (tmp_path / "a.toml").write_text(SMALL.replace("duration_s = 3", "duration_s = 12") + source)
    command = [sys.executable, "-m", "yure_tools", "basin", "run", "a.toml", "--threads", "1"]
    with subprocess.Popen([*command, "--save-every", "0"], cwd=tmp_path) as first:
        wait_for((tmp_path / "yure-out" / "checkpoint.npz").exists, 120)
        first.kill()
    done = yure(*command[3:])
    assert "Trustworthy up to 0.75 Hz" in done.stderr and "Going on from step" in done.stderr
    assert {"pgv.png", "shaking.gif", "seismograms.png"} < {
        p.name for p in (tmp_path / "yure-out").iterdir()
    }
    (station,) = json.loads(yure("measure", "yure-out/records", "--json", "--no-figures").stdout)[
        "stations"
    ]
    assert station["picks"][0]["time"].startswith(("2000-01-01T00:00:15", "2000-01-01T00:00:16"))
