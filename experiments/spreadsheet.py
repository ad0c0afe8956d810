"""From two spreadsheets to an answer: how fast should animals swim against a stream's current?

Eight invented ponds, with a rate of swimming that evolves on each link. Copy `data/valley`, put
your own tables in it, and give the model file's path.

    python experiments/spreadsheet.py [MODEL]
"""

import sys
from pathlib import Path

import pandas as pd

import evodisp

VALLEY = Path(__file__).parents[1] / "data" / "valley" / "valley.toml"


def main(path: str | Path = VALLEY) -> None:
    model = evodisp.load_model(path)
    run = evodisp.evolve(model)
    rates = run.compare().to_frame()
    print(rates[["trait", "effective", "theory"]].to_string(index=False, float_format="%.6f"))
    print(f"\nVerdict: {', '.join(rates['verdict'].unique())}\n")

    def totals(mutation: int | None) -> list[float]:
        return run.community(mutation=mutation).filter(like="density[").sum().tolist()

    densities = pd.DataFrame({"before": totals(0), "after": totals(None)}, model.landscape.patches)
    print(densities.to_string(float_format="%.2f"))


if __name__ == "__main__":
    main(*sys.argv[1:2])
