"""Hold the engine to the SciPy version in `tests/`, on seeded random models.

python experiments/trust.py --models 10000 --keep answers/
"""

import argparse
import pickle
import sys
from collections import Counter
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parent.parent / "tests"))

import agreement
from random_models import random_case


def answers_for(seed: int, folder: Path | None) -> object:
    """The reference takes nearly all the time, so its answers can be kept between runs."""
    if folder is None:
        return agreement.expected(seed)
    path = folder / f"{seed}.pickle"
    if not path.exists():
        folder.mkdir(exist_ok=True)
        path.write_bytes(pickle.dumps(agreement.expected(seed)))
    return pickle.loads(path.read_bytes())


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--models", type=int, default=10_000)
    parser.add_argument("--first", type=int, default=0, help="the first seed")
    parser.add_argument("--keep", type=Path, help="a folder for the reference's answers")
    options = parser.parse_args()
    residents: Counter[str] = Counter()
    contests: Counter[str] = Counter()
    disagreements = 0
    for seed in range(options.first, options.first + options.models):
        try:
            resident, contest = agreement.compare(seed, answers_for(seed, options.keep))
        except AssertionError as error:
            disagreements += 1
            print(f"seed {seed} ({random_case(seed).family}): {error}", flush=True)
            continue
        residents[resident] += 1
        contests[contest] += 1
    print(f"residents: {dict(residents)}\ncontests: {dict(contests)}")
    print(f"disagreements: {disagreements}")
    return 1 if disagreements else 0


if __name__ == "__main__":
    sys.exit(main())
