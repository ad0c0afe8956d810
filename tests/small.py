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


def insect(*, time="continuous", landscape=None, adults=0.5, others=None, **parameters):
    """Larvae that compete where they hatch, and adults that move at the evolving rate d."""
    survival = {"continuous": ("-0.1 - larva/K", -1), "discrete": ("0.9/(1 + larva/K)", 0.3)}[time]
    larva = {"growth": survival[0], "initial": 1, "becomes": [{"stage": "adult", "rate": 0.5}]}
    adult = {
        "growth": survival[1],
        "initial": adults,
        "births": [{"stage": "larva", "rate": "eggs"}],
        "moves": [{"rate": "d", "loss": "risk"}],
    }
    return build_model(
        time=time,
        landscape=landscape or {"patches": 2},
        parameters={"K": [2, 1], "eggs": 4, "risk": 0} | parameters,
        species={"fly": {"stages": {"larva": larva, "adult": adult}}, **(others or {})},
        traits={"d": {"species": "fly", "initial": 0.1, "max": 1}},
    )


def lottery(*, links="pool"):
    """Three patches with 1, 2 and 3 sites, each of whose holders has two seeds."""
    moves = [{"rate": "d" if links == "pool" else "d/3", "loss": 0.2}]
    return build_model(
        time="discrete",
        landscape={"patches": 3, "links": links},
        parameters={"room": [1, 2, 3]},
        species={"N": {"growth": 2, "initial": [1, 0, 0], "sites": "room", "moves": moves}},
        traits={"d": {"species": "N", "initial": 0.3, "max": 1}},
    )
