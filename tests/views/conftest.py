import numpy as np
import pytest

import evodisp


def evolved(model, **options):
    return evodisp.evolve(model, **{"seed": 1, "replicates": 1, "workers": 1, **options})


@pytest.fixture(scope="session")
def travel_loss(tmp_path_factory):
    path = tmp_path_factory.mktemp("views") / "travel loss.h5"
    return evolved("travel-loss", replicates=3, mutations=400, output=path)


@pytest.fixture(scope="session")
def branching():
    return evolved("local-adaptation")


@pytest.fixture(scope="session")
def sweep():
    return evolved("travel-loss", mutations=400, vary={"eps": [0, 0.2, 0.5]})


@pytest.fixture(scope="session")
def competitors():
    return evolved("balanced-competitors")


@pytest.fixture(scope="session")
def suicide():
    """A predator whose death rate falls until it eats its prey below their Allee threshold."""
    model = evodisp.build_model(
        landscape={"patches": 1},
        species={
            "R": {"growth": "(R - 0.4)*(1 - R) - P", "initial": 0.9},
            "P": {"growth": "R - d", "initial": 0.05},
        },
        traits={"d": {"species": "P", "initial": 0.9, "step": 0.1}},
    )
    return evolved(model, mutations=200)


@pytest.fixture(scope="session")
def doomed():
    return evolved(evodisp.load_model("local-adaptation", values={"optimum": 3}))


@pytest.fixture(scope="session")
def awkward(tmp_path_factory):
    """Names that HTML, XML or matplotlib's mathematics would act on."""
    patches = ["$a_$ <b>", "x & \\frac $y"]
    model = evodisp.build_model(
        title='Costs of $5^ or $6 </title><script>document.title = "ran"</script>',
        description="<img src=pond.png> <!-- 1 < 2",
        citation="<i>Smith</i> & Jones",
        landscape={"patches": patches},
        parameters={"K": [2, 1]},
        species={"_N": {"growth": "1 - _N/K", "initial": 1, "moves": [{"rate": "λ"}]}},
        traits={"λ": {"species": "_N", "initial": 0.1, "per": "link"}},
    )
    return evolved(model, mutations=200)


@pytest.fixture(scope="session")
def many_traits():
    model = evodisp.build_model(
        landscape={"patches": 23},
        parameters={"K": np.linspace(1, 3, 23)},
        species={"N": {"growth": "1 - N/K", "initial": 1, "moves": [{"rate": "m"}]}},
        traits={"m": {"species": "N", "initial": 0.02, "per": "link"}},
    )
    return evolved(model, mutations=20)
