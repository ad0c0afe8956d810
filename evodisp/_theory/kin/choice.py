"""Which theory a model gets."""

from evodisp._model.model import Model
from evodisp._theory.kin.ecology import KinEcology
from evodisp._theory.kin.residents import BeyondTheoryError
from evodisp._theory.kin.scope import obstacle


def kin_theory(model: Model) -> tuple[KinEcology | None, list[str]]:
    """Kin theory if the model has individuals and it applies; and notes that say which it is."""
    if model.run.individuals is None:
        return None, []
    if (reason := obstacle(model)) is None:
        kin = KinEcology(model)
        try:
            kin.at_rest(kin.founders())
        except BeyondTheoryError as error:
            reason = str(error)
        else:
            patches = len(model.landscape.patches)
            return kin, [
                f"This is kin theory, which takes the {patches:,} patches as infinitely many."
            ]
    return None, [
        "This is the deterministic theory, without kin or drift. Kin theory does not apply, "
        f"because {reason}."
    ]
