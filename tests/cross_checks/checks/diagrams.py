"""What `follow_ess` says along a parameter, against mutants and against `find_ess`."""

import numpy as np

import evodisp

from ..subject import IRREGULAR, Contradiction, Subject
from .equivalents import missing_from
from .strategies import against_strategy

_MOST_CHECKED = 3  # of the branches of one diagram


def check(subject, draw):
    parameters = subject.document["parameters"]
    names = [name for name, value in parameters.items() if np.ndim(value) == 0 and value > 0]
    names = [name for name in names if name not in ("swing", "m", "current")]
    if not names or not subject.is_alive(subject.attractor):
        return
    name = draw.one_of("parameter to vary", names)
    low, high = parameters[name] / 3, parameters[name]
    points = 3 if subject.attractor.kind in IRREGULAR else 7
    diagram = evodisp.follow_ess(subject.model, name, low, high, points=points, morphs=2).to_dict()
    kinds = [branch["kind"] for branch in diagram["branches"]]
    subject.count("ess --vary", "unresolved" not in kinds and (kinds or diagram["notes"]))
    yield from against_diagram(subject, diagram)


def against_diagram(subject, diagram):
    name, (_, high) = diagram["parameter"], diagram["range"]
    branches = [one for one in diagram["branches"] if one["coalition"] is None]
    for branch in branches[:_MOST_CHECKED]:
        if branch["kind"] == "unresolved" or len(branch["values"]) < 3:
            continue
        values = np.array(branch["values"])
        row = abs(values - (values[0] + values[-1]) / 2).argmin()
        parameters = subject.document["parameters"] | {name: float(values[row])}
        there = Subject(subject.document | {"parameters": parameters})
        for kind, details in against_strategy(there, _strategy(branch, row)):
            yield Contradiction(f"on a branch, {kind}", f"at {name} = {values[row]:.8g}: {details}")
    at_end = [_strategy(one, -1) for one in branches if np.isclose(one["values"][-1], high)]
    ours = {"strategies": at_end, "notes": diagram["notes"]}
    if why := missing_from(subject, subject.singular, ours):
        yield Contradiction("ess and ess --vary differ", f"along {name}, at {high:.6g}: {why}")


def _strategy(branch, row):
    """One point of a branch, with the keys of a strategy of `find_ess`."""
    rows = {key: {k: v[row] for k, v in branch[key].items()} for key in ("traits", "error")}
    return branch | rows | {"invader": branch["invadable"]}
