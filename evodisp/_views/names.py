"""The names under which equations show a model's densities."""

from evodisp._model.model import Model


def density_name(model: Model, population: str) -> str:
    """A stage goes by its own name, unless another species has one so named."""
    name = population.rpartition(".")[2]
    namesakes = [one for one in model.named_stages if one.partition(".")[2] == name]
    return population if len(namesakes) > 1 else name
