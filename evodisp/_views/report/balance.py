"""The equations of one morph's densities, in terms of its growth, transitions and moves."""

from evodisp._model.expressions import tree
from evodisp._model.model import Model, Species, Stage
from evodisp._views.names import density_name
from evodisp._views.report.markup import Markup, joined, tag
from evodisp._views.report.mathml import (
    MINUS,
    bracketed,
    formula,
    indexed,
    link,
    mi,
    mo,
    number,
    product,
    row,
    summed,
)


class Balance:
    """The symbols of one species. The morph at hand is k, if the species evolves."""

    def __init__(self, model: Model, species: Species) -> None:
        self._model, self._species = model, species
        self._discrete = model.time == "discrete"
        self.evolves = any(trait.species == species.name for trait in model.traits)

    def in_patch(self, name: str, *indices: Markup, patch: str = "i") -> Markup:
        return indexed(name, *indices, *[mi(patch)] * (not self._species.shared))

    def of_stage(self, word: str, stage: Stage, patch: str = "i") -> Markup:
        several = len(self._species.stages) > 1
        return self.in_patch(word, *[mi(str(stage.name))] * several, patch=patch)

    def transition(self, word: str, stage: Stage, target: int) -> Markup:
        return self.in_patch(word, link(str(stage.name), str(self._species.stages[target].name)))

    def of_move(self, word: str, source: str = "i", target: str = "j") -> Markup:
        return indexed(word, mi(source) if self._model.landscape.pool else link(source, target))

    def name(self, stage: Stage) -> str:
        return density_name(self._model, stage.population)

    def density(self, name: str, patch: str = "i", morph: str = "k") -> Markup:
        return self.in_patch(name, *[mi(morph)] * self.evolves, patch=patch)

    def equations(self, stage: Stage) -> list[tuple[Markup, str]]:
        """A stage's equations, each with a note. In discrete time, movement follows growth."""
        name, steps = self.name(stage), []
        local = self._in_the_patch(stage)
        movers = {patch: [self.density(name, patch)] for patch in "ij"}
        if self._discrete and self._species.staged and stage.moves:
            movers = {patch: [self.density(f"{name}′", patch)] for patch in "ij"}
            steps.append((formula(*movers["i"], mo("="), *local), "Before any move."))
            local = movers["i"]
        elif self._discrete:
            movers = {p: [self.of_stage("growth", stage, p), *movers[p]] for p in movers}
        movement = self._movement(stage, movers)
        if self._species.staged and not self._discrete and movement:  # so that the line can break
            first = formula(self._left_side(name), mo("="), *local)
            return [(joined(first, formula(row(), *movement)), "")]
        change = [*local, *movement]
        if self._species.sites is not None:
            arrivals = self.density("arrivals")
            steps.append((formula(arrivals, mo("="), *change), ""))
            change = [self._settling(arrivals)]
        empty = "An empty patch stays empty." * (self._species.sites is not None)
        return [*steps, (formula(self._left_side(name), mo("="), *change), empty)]

    def _left_side(self, name: str) -> Markup:
        if self._discrete:
            return row(self.density(name), bracketed(mi("t"), mo("+"), number(1)))
        d = tag("mi", "d", mathvariant="normal")
        gap = tag("mspace", width="0.15em") if len(name) > 1 else ""
        return tag("mfrac", row(d, gap, self.density(name)), row(d, mi("t")))

    def _in_the_patch(self, stage: Stage) -> list[Markup]:
        """Growth, less those who change stage, and plus those who enter it or are born into it."""
        stages, own = self._species.stages, self._species.stages.index(stage)
        terms = [product(self.of_stage("growth", stage), self.density(self.name(stage)))]
        for target in dict.fromkeys(change.stage for change in stage.becomes):
            terms += [mo(MINUS), self._changing(stage, target)]
        for other in stages:
            if any(change.stage == own for change in other.becomes):
                terms += [mo("+"), self._changing(other, own)]
            if any(birth.stage == own for birth in other.births):
                parents = self.density(self.name(other))
                terms += [mo("+"), product(self.transition("births", other, own), parents)]
        return terms

    def _changing(self, stage: Stage, target: int) -> Markup:
        survival = [self.of_stage("growth", stage)] * self._discrete
        rate = self.transition("becomes", stage, target)
        return product(rate, *survival, self.density(self.name(stage)))

    def _movement(self, stage: Stage, movers: dict[str, list[Markup]]) -> list[Markup]:
        if not stage.moves:
            return []
        leaving = product(self.of_move("rate"), *movers["i"])
        factors = [self.of_move("rate", "j", "i"), *movers["j"]]
        if any(move.loss != tree.Number(0.0) for move in stage.moves):
            factors.insert(0, bracketed(number(1), mo(MINUS), self.of_move("loss", "j", "i")))
        arriving = summed("j", product(*factors))
        if not self._model.landscape.pool:
            return [mo(MINUS), summed("j", leaving), mo("+"), arriving]
        share = tag("mfrac", number(1), number(len(self._model.landscape.patches)))
        return [mo(MINUS), leaving, mo("+"), row(share, arriving)]

    def _settling(self, arrivals: Markup) -> Markup:
        if not self.evolves:
            return self.in_patch("sites")
        everyone = summed("l", self.density("arrivals", morph="l"))
        return product(self.in_patch("sites"), tag("mfrac", arrivals, everyone))
