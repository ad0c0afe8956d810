"""Fuzz the expression language and the model schema.

    python trials/fuzz_expressions.py --minutes 10 --seed 1

Each case is one of four kinds:

- value: a random formula is written as text and worked out apart, with the math module. The
  model must agree, and must print the formula as text that reads back as the same expression.
- text: a formula is damaged at random and put in the place of one in a sound model.
- keys: keys of a sound model are removed, renamed or given odd values.
- morphs: a random formula of stages, totals, traits, noise and series is worked out apart, for
  several morphs. With `--engine`, these are the only cases, and go through compiled kernels.

A case must end in a model or an InputError. Each model must survive `to_dict` and a pickle.
Anything else is a finding, printed with the number that `--case` repeats. Exit status 1 if any.
"""

import argparse
import copy
import json
import math
import operator
import pickle
import random
import sys
import time
import traceback
import warnings
from collections import Counter
from functools import partial
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parent))
sys.path.insert(0, str(Path(__file__).parent.parent / "tests"))

import numpy as np
from fuzz_material import KEYS, LABELS, ODD, PATCHES, PIECES, VALUES, sound_model
from fuzz_morphs import morphs_case

from evodisp import InputError, build_model
from evodisp._model.expressions.printing import expression_text
from evodisp._model.portable import model_difference, model_from_dict

INFIX = {
    "+": (1, operator.add),
    "-": (1, operator.sub),
    "*": (2, operator.mul),
    "/": (2, operator.truediv),
}
FUNCTIONS = {name: getattr(math, name) for name in ("exp", "log", "sqrt", "sin", "cos", "tanh")}
FUNCTIONS["abs"] = abs
SIGN, POWER, ATOM = 3, 4, 5
FORMULAS = ["growth", "fitness", "initial", "rate", "loss", "sites", "death", "half"]
FORMULAS += ["mean", "sd", "memory", "synchrony", "every"]


def leaf(rng):
    if rng.random() < 0.4:
        text = rng.choice(["0", "1", "2", "3.", ".5", "1e-2", "2.5E+1", "007", "pi"])
        return text, ATOM, lambda _: math.pi if text == "pi" else float(text)
    name = rng.choice(list(VALUES))
    values = VALUES[name] if isinstance(VALUES[name], list) else [VALUES[name]] * 3
    if rng.random() < 0.7:
        return name, ATOM, lambda patch: values[patch]
    index = rng.randrange(3)
    label = rng.choice([index + 1, PATCHES[index], f'"{PATCHES[index]}"'])
    return f"{name}[{label}]", ATOM, lambda _: values[index]


def formula(rng, depth, jitter):
    """Text, how tightly it binds, and a function from a patch to its value."""

    def part(least, below=depth - 1):
        text, binding, value = formula(rng, below, jitter)
        return (f"({text})" if binding < least or rng.random() < 0.1 else text), value

    def rounded(number):
        if not math.isfinite(number):
            raise OverflowError
        return jitter(number)

    kind = rng.choice(["chain", "chain", "sign", "power", "call", "extreme", "sum", "leaf"])
    if depth <= 0 or kind == "leaf":
        return leaf(rng)
    if kind == "chain":
        signs, long = rng.choice(["+-", "*/"]), rng.random() < 0.1
        binding = INFIX[signs[0]][0]
        text, first = part(binding)
        count = rng.randint(15, 70) if long else rng.randint(1, 3)
        rest = [
            (rng.choice(signs), *part(binding + 1, 0 if long else depth - 1)) for _ in range(count)
        ]

        def chain(patch):
            total = first(patch)
            for sign, _, value in rest:
                total = rounded(INFIX[sign][1](jitter(total), value(patch)))
            return total

        space = rng.choice(["", " ", "\n"])
        return (
            text + "".join(f"{space}{sign}{space}{term}" for sign, term, _ in rest),
            binding,
            chain,
        )
    if kind == "sign":
        text, value = part(SIGN)
        return f"-{text}", SIGN, lambda patch: -value(patch)
    if kind == "power":
        (text, base), (exponent, power) = part(ATOM), part(SIGN)
        text += rng.choice(["^", "**"]) + exponent
        return text, POWER, lambda patch: rounded(math.pow(base(patch), power(patch)))
    if kind == "extreme":
        pick, parts = rng.choice([min, max]), [part(0) for _ in range(rng.randint(2, 4))]
        text = f"{pick.__name__}({', '.join(text for text, _ in parts)})"
        return text, ATOM, lambda patch: pick(value(patch) for _, value in parts)
    text, value = part(0)
    if kind == "sum":
        return f"sum({text})", ATOM, lambda _: rounded(value(0) + value(1) + value(2))
    name = rng.choice(list(FUNCTIONS))
    return f"{name}({text})", ATOM, lambda patch: rounded(FUNCTIONS[name](value(patch)))


def one_species(growth, **parameters):
    return build_model(
        landscape={"patches": PATCHES},
        parameters=VALUES | parameters,
        species={"N": {"growth": growth, "initial": 1}},
    )


def value_case(rng, notes):
    noise = [0.0]
    shaker = random.Random(0)
    text, _, value = formula(rng, 4, lambda x: x * (1 + noise[0] * shaker.uniform(-1, 1)))
    notes.append(text)

    def reference(level):
        noise[0] = level
        try:
            return np.array([value(patch) for patch in range(3)])
        except OverflowError:
            return "overflow"
        except (ValueError, ZeroDivisionError):
            return "undefined"

    def sensitive():
        """Whether rounding alone can account for a disagreement."""
        return any(not agree(reference(1e-14), expected, 1e-10) for _ in range(20))

    expected = reference(0.0)
    try:
        model = one_species(text, x=text)
        found = np.broadcast_to(model.parameters["x"], 3)
    except InputError:
        model, found = None, "undefined"
    # An overflow may cancel, as in 1/exp(1000), or be refused.
    if not agree(expected, "overflow", 0) and not agree(found, expected, 1e-8):
        assert sensitive(), f"expected {expected}, found {found}"
        return "too sensitive to judge"
    if model is None:
        return "refused"
    growth = model.species[0].stages[0].growth
    assert (
        one_species(expression_text(growth, model.landscape.patches)).species[0].stages[0].growth
        == growth
    ), "misprinted"
    return "accepted"


def agree(first, second, tolerance):
    if isinstance(first, str) or isinstance(second, str):
        return isinstance(first, str) and isinstance(second, str) and first == second
    return np.allclose(first, second, rtol=tolerance, atol=1e-300)


def text_case(rng, notes):
    keys = sound_model(rng)
    places = [(table, key) for table in tables_in(keys) for key in FORMULAS if key in table]
    table, key = rng.choice([*places, (keys["species"]["N"], "fitness")])
    text = rng.choice([formula(rng, rng.randrange(3), float)[0], str(table.get(key, "")), ""])
    for _ in range(rng.randint(1, 3)):
        cut = rng.randint(0, len(text))
        text = text[:cut] + rng.choice(PIECES) + text[cut + rng.randrange(3) :]
    table[key] = text
    notes.append((key, text))
    return outcome(lambda: build_model(**keys))


def keys_case(rng, notes):
    keys = sound_model(rng)
    for _ in range(rng.choice([0, 1, 1, 1, 2, 3])):
        table = rng.choice(list(tables_in(keys)))
        key = rng.choice([*table, *table, *rng.sample(KEYS, 3)])
        if table is keys and key not in ("time", "period", *keys):
            continue  # Python itself refuses an unknown keyword
        if key in table and rng.random() < 0.2:
            del table[key]
        else:
            table[key] = copy.deepcopy(rng.choice(ODD))
    values = {rng.choice(LABELS): rng.choice(ODD) for _ in range(rng.choice([0, 0, 1, 2]))}
    notes += [keys, values]
    return outcome(lambda: build_model(**keys).with_values(values))


def tables_in(value):
    if isinstance(value, dict):
        yield value
    if isinstance(value, dict | list):
        for item in value.values() if isinstance(value, dict) else value:
            yield from tables_in(item)


def outcome(make):
    try:
        model = make()
    except InputError as error:
        assert len(str(error)) < 1000, "the message is too long to read"
        return "refused"
    stored = json.loads(json.dumps(model.to_dict(), allow_nan=False))
    again = pickle.loads(pickle.dumps(model_from_dict(stored)))
    assert model_difference(model, again) is None, model_difference(model, again)
    return "accepted"


def run_case(seed, number, engine=False):
    """The kind of a case, and how it ended."""
    cases = {"value": value_case, "text": text_case, "keys": keys_case, "morphs": morphs_case}
    if engine:
        cases = {"engine": partial(morphs_case, engine=True)}
    (kind, case), notes = list(cases.items())[number % len(cases)], []
    try:
        with warnings.catch_warnings(action="error"):
            return kind, case(random.Random(f"{seed}/{number}"), notes)
    except Exception:
        print(f"--seed {seed} --case {number}: {notes!r:.3000}\n{traceback.format_exc(-3)}")
        return kind, "FINDING"


def main():
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("--minutes", type=float, default=1.0)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--case", type=int, help="run this one case")
    parser.add_argument("--engine", action="store_true", help="only morphs, through the engine")
    options = parser.parse_args()
    end = time.monotonic() + 60 * options.minutes
    counts = Counter([run_case(options.seed, options.case or 0, options.engine)])
    while options.case is None and time.monotonic() < end:
        counts[run_case(options.seed, counts.total(), options.engine)] += 1
    for (kind, result), count in sorted(counts.items()):
        print(f"{kind:7}{result:24}{count:9,}")
    findings = sum(count for (_, result), count in counts.items() if result == "FINDING")
    print(f"{counts.total():,} cases, {findings} findings")
    return int(findings > 0)


if __name__ == "__main__":
    sys.exit(main())
