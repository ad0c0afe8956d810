"""The tests here hold the scripts in experiments/ to the papers, so they import them."""

import sys
from pathlib import Path

sys.path.append(str(Path(__file__).parents[2] / "experiments"))
