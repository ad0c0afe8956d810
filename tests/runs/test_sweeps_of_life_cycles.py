"""Sweeps and resuming with life cycles, and with morphs that interact."""

import pytest
from small import insect, lottery

import evodisp

CASES = {
    "stages": (insect, {"eggs": [3, 5]}),
    "stages in discrete time": (lambda: insect(time="discrete"), {"risk": [0, 0.3]}),
    "totals": (lambda: evodisp.load_model("niches"), {"sigma": [0.3, 0.9]}),
    "sites in a pool": (lottery, {"room[1]": [1, 5]}),
}
OPTIONS = {"seed": 1, "replicates": 1, "workers": 1}

pytestmark = pytest.mark.parametrize("case", CASES)


def test_a_resumed_sweep_is_the_one_that_never_stopped(case, tmp_path):
    make, vary = CASES[case]
    options = OPTIONS | {"vary": vary}
    evodisp.evolve(make(), output=tmp_path / "a.h5", mutations=120, **options).close()
    whole = evodisp.evolve(make(), mutations=300, **options)
    resumed = evodisp.evolve(
        make(), output=tmp_path / "a.h5", mutations=300, resume=True, **options
    )
    with resumed:
        assert resumed.trajectory().equals(whole.trajectory())
        assert resumed.community(1).equals(whole.community(1))


def test_each_point_of_a_sweep_is_founded_at_its_own_equilibrium(case):
    make, vary = CASES[case]
    run = evodisp.evolve(make(), mutations=1, vary=vary, **OPTIONS)
    ((name, values),) = vary.items()
    for point, value in enumerate(values):
        rest = evodisp.find_equilibrium(make().with_values({name: value}))
        founder = run.community(point, mutation=0).iloc[0]
        for population, densities in rest.densities.items():
            column = population if "." in population else "density"
            stored = [founder[f"{column}[{patch}]"] for patch in rest.patches]
            assert stored == pytest.approx(densities)
