"""Models of one species, in a line."""

from evodisp import build_model


def one_species(growth, initial, moves, *, patches=2, time="continuous", traits=None, **parameters):
    return build_model(
        time=time,
        landscape={"patches": patches},
        parameters=parameters,
        species={"N": {"growth": growth, "initial": initial, "moves": moves}},
        traits=traits or {},
    )


def diffusing(growth, initial, *, d=0.1, rate="d", **keywords):
    """On two patches, with the trait d in the rate of movement."""
    traits = {"d": {"species": "N", "initial": d}}
    return one_species(growth, initial, [{"rate": rate}], traits=traits, **keywords)
