"""Launch runs, open their file, and compare where they ended with theory. A script to copy.

python experiments/launch_and_compare.py [MODEL [FILE]]

MODEL is a model file or a name in the catalog. A FILE that is there already is continued.
"""

import sys
from pathlib import Path

import evodisp


def main(model: str = "travel-loss", output: str | None = None) -> None:
    output = output or f"{Path(model).stem}.h5"
    evodisp.evolve(model, output=output, replicates=8, seed=1, resume=True).close()

    # From here on only the file is needed: it holds the model too.
    with evodisp.open_run(output) as run:
        print(run, run.compare(), sep="\n\n")

        community = run.community(replicate=0)
        print(f"\nAlive at the end of replicate 0:\n{community}")

        if not community.empty:
            ancestors = run.ancestry(community["morph"].max(), replicate=0)
            shown = ancestors[["morph", "birth", "fitness", run.model.trait_labels[0]]]
            print(f"\nThe descent of its youngest morph:\n{shown.to_string(max_rows=10)}")


if __name__ == "__main__":
    main(*sys.argv[1:])
