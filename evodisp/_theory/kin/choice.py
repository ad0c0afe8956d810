"""Which theory a model gets."""

from evodisp._model.model import Model
from evodisp._theory.kin.ecology import KinEcology
from evodisp._theory.kin.residents import BeyondTheoryError, TooLargeError
from evodisp._theory.kin.scope import obstacle


def kin_theory(model: Model) -> tuple[KinEcology | None, list[str]]:
    """Kin theory if the model has individuals and it applies; and notes that say which it is."""
    if model.run.individuals is None:
        return None, []
    if reason := obstacle(model):
        return None, [_without_kin(reason)]
    kin, patches = KinEcology(model), len(model.landscape.patches)
    try:
        kin.at_rest(kin.founders())
    except TooLargeError as error:
        return None, [_without_kin(str(error))]
    except BeyondTheoryError:
        pass  # it may yet rest at other values of the traits
    return kin, [f"This is kin theory, which takes the {patches:,} patches as infinitely many."]


def _without_kin(reason: str) -> str:
    return (
        "This is the deterministic theory, without kin or drift. Kin theory does not apply, "
        f"because {reason}."
    )
