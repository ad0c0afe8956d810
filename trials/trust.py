"""Hold the engine to the SciPy version in `tests/`, on seeded random models.

python trials/trust.py --models 10000 --keep answers/
python trials/trust.py --models 2000 --families structured
"""

import argparse
import pickle
import sys
from collections import Counter
from itertools import product
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parent.parent / "tests"))

import agreement
import chattering
import numpy as np
from random_models import FAMILIES, STRUCTURED

from evodisp import InputError, simulate

GROUPS = {"plain": list(FAMILIES), "structured": list(STRUCTURED)}


def answers_for(seed: int, family: str, folder: Path | None) -> object:
    """The reference takes nearly all the time, so its answers can be kept between runs."""
    if folder is None:
        return agreement.expected(seed, family)
    path = folder / f"{family}-{seed}.pickle"
    if not path.exists():
        folder.mkdir(exist_ok=True)
        path.write_bytes(pickle.dumps(agreement.expected(seed, family)))
    return pickle.loads(path.read_bytes())


def check_rules(each: int) -> int:
    """Sliding has no SciPy solver, so it is held to ever finer Euler steps. Returns the misses."""
    count, misses = 0, 0
    for kind, rule, patches in product(chattering.KINDS, ("ideal", "myopic"), (2, 3, 4, 5, 6)):
        cases = [chattering.draw(seed, patches) for seed in range(each)]
        series = [simulate(chattering.model(kind, rule, one), until=4, points=11) for one in cases]
        sliding = np.array([list(one.densities.values()) for one in series]).swapaxes(1, 2)
        coarse, fine = (
            abs(chattering.solve(kind, rule, cases, 4, 11, steps) - sliding).max(axis=(1, 2, 3))
            for steps in (500, 8000)
        )
        chatter = 2e-3 * sliding.sum(axis=(2, 3)).max(axis=1)  # twice what one step can move
        for seed in np.flatnonzero(~(fine <= np.clip(coarse / 3, 1e-9, chatter))):
            print(f"{kind}, {rule}, {patches} patches, seed {seed}: off by {fine[seed]:.2g}")
            misses += 1
        count += each
    print(f"models with a rule: {count}, of which {misses} disagree")
    return misses


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--models", type=int, default=10_000)
    parser.add_argument("--first", type=int, default=0, help="the first seed")
    parser.add_argument("--keep", type=Path, help="a folder for the reference's answers")
    parser.add_argument("--rules", type=int, default=10, help="models per kind, rule and size")
    parser.add_argument(
        "--families",
        nargs="+",
        default=["plain"],
        choices=[*GROUPS, *FAMILIES, *STRUCTURED],
        metavar="NAME",
        help="which to take in turn: plain, structured, or single families by name",
    )
    options = parser.parse_args()
    families = [family for name in options.families for family in GROUPS.get(name, [name])]
    residents: Counter[str] = Counter()
    contests: Counter[str] = Counter()
    disagreements = 0
    for seed in range(options.first, options.first + options.models):
        family = families[seed % len(families)]
        try:
            answers = answers_for(seed, family, options.keep)
            resident, contest = agreement.compare(seed, answers, family)
        except (AssertionError, InputError) as error:
            disagreements += 1
            print(f"seed {seed} ({family}): {error}", flush=True)
            continue
        if "unresolved" in (resident, contest):
            print(f"seed {seed} ({family}): unresolved", flush=True)
        residents[resident] += 1
        contests[contest] += 1
    print(f"residents: {dict(residents)}\ncontests: {dict(contests)}")
    print(f"disagreements: {disagreements}")
    disagreements += check_rules(options.rules) if options.rules else 0
    return 1 if disagreements else 0


if __name__ == "__main__":
    sys.exit(main())
