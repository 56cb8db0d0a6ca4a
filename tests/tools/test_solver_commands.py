import json
import re

import numpy as np
import pytest
from PIL import Image

from support import ROOT

pytestmark = pytest.mark.xdist_group("rupture")


def example(page):
    return re.search("```toml\n(.*?)```", (ROOT / "docs" / page).read_text(), re.S)[1]


def test_the_documented_rupture_runs_and_becomes_records(yure, tmp_path):
    (tmp_path / "my.toml").write_text(example("rupture.md"))
    done = yure("rupture", "my.toml", "--cell", 400, "--out", "r", "--json")
    assert "needs cells of 207 m" in done.stderr
    result = np.load(tmp_path / "r" / "result.npz")
    assert result["slip_m"].shape == result["rupture_time_s"].shape == (30, 20)
    assert (result["x_m"][0], result["y_m"][-1]) == (-5800, 3800)
    assert Image.open(tmp_path / "r" / "rupture.gif").n_frames > 20
    (tmp_path / "s.csv").write_text("code,lat,lon\nA,35.1,135.4\n")
    made = yure("scenario", "--rupture", "r", "--stations", "s.csv", "--json", "--no-figures")
    assert json.loads(made.stdout)["magnitude"] == json.loads(done.stdout)["magnitude"]


def test_a_rupture_that_dies_says_so_and_still_draws_its_waves(yure, tmp_path):
    (tmp_path / "a.toml").write_text(
        'base = "half-space"\nduration_s = 0.2\ncell_m = 50\nfault.shear_mpa = 10.1\n'
        "patches = [{ x_m = [-50, 50], shear_mpa = 12.01 }]"
    )
    assert "never nucleated" in yure("rupture", "a.toml").stderr
    assert (tmp_path / "yure-out" / "wavefield.png").exists()
