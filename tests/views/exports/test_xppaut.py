import re
import shutil
import subprocess

import numpy as np
import pytest
from small import insect, lottery

from evodisp import InputError, build_model, export_xppaut, load_model, simulate

needs_xppaut = pytest.mark.skipif(not shutil.which("xppaut"), reason="xppaut is not installed")


def awkward_model():
    """Names that XPPAUT reserves, cuts short or cannot tell apart, and its own precedence."""
    growth = "λ*(1 - n/carrying_capacity_low) - 0.01*2^N^0.5 + -e^2 + 0.01*log(sum(n)) - E*n[2]"
    return build_model(
        title="done\n@ total=1 \\ [1..3] #include x",
        landscape={"patches": ["é[1..2]", "b", "c"], "links": "ring"},
        parameters={
            "λ": [1, 2, 1.5],
            "e": -0.1,
            "E": 0.02,
            "shift": 0.3,
            "carrying_capacity_high": [4, 6, 8],
            "carrying_capacity_low": "carrying_capacity_high/2",
        },
        species={
            "n": {
                "growth": growth,
                "initial": [1, 2, 0.5],
                "moves": [{"rate": "m*exp(there.fitness - here.fitness)", "loss": "shift"}],
            },
            "N": {"growth": "0.02*sum(n) - 0.1*N", "initial": 1, "shared": True},
        },
        traits={"m": {"species": "n", "initial": "0.1*here.λ", "per": "link"}},
    )


def wide_model():
    """More values than XPPAUT has parameters."""
    return build_model(
        landscape={"patches": 20},
        parameters={"K": np.linspace(1, 2, 20)},
        species={"N": {"growth": "1 - N/K", "initial": 1, "moves": [{"rate": "m"}]}},
        traits={"m": {"species": "N", "initial": "0.01*there.K", "per": "link"}},
    )


def flies_in_a_pool(time="continuous"):
    """Their enemy has a stage of the same name, and feels their trait."""
    larva = {"growth": 0.1, "initial": 0.1, "becomes": [{"stage": "wasp", "rate": 0.6}]}
    eggs = {"stage": "larva", "rate": "total(fly.larva, 1 + other.d)*exp(-wasp)"}
    wasp = {"growth": 0.3 if time == "discrete" else "-1 - wasp", "initial": 0.2, "births": [eggs]}
    enemy = {"enemy": {"stages": {"larva": larva, "wasp": wasp}}}
    landscape = {"patches": 2, "links": "pool"}
    return insect(time=time, landscape=landscape, others=enemy, risk=[0.1, 0.4])


def assert_xppaut_follows(model, folder):
    subprocess.run(
        ["xppaut", "model.ode", "-silent"],
        cwd=folder,
        capture_output=True,
        check=True,
        timeout=60,
    )
    theirs = np.loadtxt(folder / "output.dat")
    assert len(theirs) > 100
    ours = simulate(model, until=round(theirs[-1, 0], 4), points=len(theirs)).densities
    columns = [
        ours[stage.population][:, : 1 if species.shared else None]
        for species in model.species
        for stage in species.stages
    ]
    np.testing.assert_allclose(theirs[:, 1:], np.hstack(columns), rtol=1e-5, atol=1e-9)


@needs_xppaut
@pytest.mark.parametrize("source", ["travel-loss", "seasons", "ricker", awkward_model, wide_model])
def test_xppaut_integrates_an_exported_model_to_our_time_series(tmp_path, source):
    model = source() if callable(source) else load_model(source)
    export_xppaut(model, tmp_path / "model.ode")
    assert_xppaut_follows(model, tmp_path)


@needs_xppaut
@pytest.mark.parametrize(
    "source",
    [
        "mayflies",
        "perennial",
        "arms-race",
        lottery,
        flies_in_a_pool,
        lambda: flies_in_a_pool("discrete"),
    ],
)
def test_xppaut_follows_stages_pools_sites_and_totals(tmp_path, source):
    model = source() if callable(source) else load_model(source)
    export_xppaut(model, tmp_path / "model.ode")
    assert_xppaut_follows(model, tmp_path)


@needs_xppaut
def test_a_parameter_changed_in_xppaut_carries_over_to_those_defined_by_it(tmp_path):
    model = awkward_model()
    export_xppaut(model, tmp_path / "model.ode")
    text = (tmp_path / "model.ode").read_text()
    name = re.search(r"(\w+) is carrying_capacity_high_2", text.replace("\n# ", " "))[1]
    (tmp_path / "model.ode").write_text(text.replace(f"par {name}=6\n", f"par {name}=9\n"))
    changed = model.with_values({"carrying_capacity_high[b]": 9})
    assert_xppaut_follows(changed, tmp_path)


def test_a_trait_is_a_parameter_at_its_initial_value(tmp_path):
    export_xppaut("travel-loss", tmp_path / "model.ode")
    assert "\npar m21=0.02\n" in (tmp_path / "model.ode").read_text()


def test_movement_that_xppaut_cannot_follow_is_refused(tmp_path):
    with pytest.raises(InputError, match=r"moves\[1\]\.rule: ideal movement is discontinuous"):
        export_xppaut("ideal-animals", tmp_path / "model.ode")


def test_a_landscape_that_xppaut_cannot_hold_is_refused(tmp_path):
    model = build_model(
        landscape={"patches": 2000, "links": "chain"}, species={"N": {"growth": 1, "initial": 1}}
    )
    with pytest.raises(InputError, match="2,000 patches"):
        export_xppaut(model, tmp_path / "model.ode")
