"""The value of any expression at one state of a model, and the reason where it has none."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from evodisp._base.arrays import Floats, Integers, Mask
from evodisp._base.errors import InputError
from evodisp._base.wording import shortened, shown
from evodisp._model.definition import Definition
from evodisp._model.drivers.series import Series
from evodisp._model.expressions import tree
from evodisp._model.expressions.evaluate import patches_at, value_of
from evodisp._model.expressions.printing import expression_text


class Morph(NamedTuple):
    densities: Mapping[str, Floats]  # of its own species' populations
    traits: Mapping[str, Floats]  # likewise


@dataclass
class Probe:
    """One state of a model, at which its expressions can be evaluated without the engine.

    Values run over patches or links on their last axis, and over times on the one before.
    """

    definition: Definition
    parameters: Mapping[str, Floats]
    densities: Mapping[str, Floats] = field(default_factory=dict)
    traits: Mapping[str, Floats] = field(default_factory=dict)
    time: Floats = field(default_factory=lambda: np.zeros(()))
    # Where none is given here, a series follows the time and a noise has a typical value.
    drivers: Mapping[str, Floats] = field(default_factory=dict)
    # What total() sums over. A species that has none here is one morph, with `traits`.
    morphs: Sequence[Morph] = ()
    others: Mapping[str, Floats] = field(default_factory=dict)  # of the morphs being summed

    def value(self, node: tree.Node, links: Integers | None = None) -> Floats:
        return tree.fold(node, lambda leaf: self._leaf(leaf, links), value_of)

    def _leaf(self, node: tree.Node, links: Integers | None) -> Floats:
        if isinstance(node, tree.Number):
            return np.asarray(node.value)
        if isinstance(node, tree.Parameter):
            return self._read(self.parameters[node.name], node.at, links)
        if isinstance(node, tree.Density):
            return self._read(self.densities[node.population], node.at, links)
        if isinstance(node, tree.LinkParameter):
            return self.definition.landscape.link_parameters[node.name][links]
        if isinstance(node, tree.Time):
            return self.time
        if isinstance(node, tree.Driver):
            patches = patches_at(node.at, self.definition.landscape, links)
            return self._driver(node.name)[..., patches]
        if isinstance(node, tree.Sum):
            terms = self.value(node.term) * np.ones(self.width(None))
            return terms.sum(axis=-1, keepdims=terms.ndim > 1)
        if isinstance(node, tree.Total):
            return self._total(node, links)
        assert isinstance(node, tree.TraitValue | tree.OtherTrait)
        return self._trait(node, links)

    def _trait(self, node: tree.TraitValue | tree.OtherTrait, links: Integers | None) -> Floats:
        own = isinstance(node, tree.TraitValue) or node.name not in self.others
        values = (self.traits if own else self.others)[node.name]
        trait = next(trait for trait in self.definition.traits if trait.name == node.name)
        if trait.links is not None and links is not None:
            return values[np.searchsorted(trait.links, links)]
        return self._read(values, node.at, links) if trait.per else values[0]

    def _driver(self, name: str) -> Floats:
        driver = self.definition.drivers[name]
        if name in self.drivers:
            return self.drivers[name]
        if isinstance(driver, Series):
            return driver.at(self.time) * np.ones(self.width(None))
        return driver.typical

    def _total(self, node: tree.Total, links: Integers | None) -> Floats:
        morphs = [morph for morph in self.morphs if node.density.population in morph.densities]
        if not morphs:
            return self.value(tree.for_one_morph(node), links)
        terms = (
            self._read(morph.densities[node.density.population], node.density.at, links)
            * replace(self, others={**self.others, **morph.traits}).value(node.term, links)
            for morph in morphs
        )
        return sum(terms, np.zeros(()))

    def _read(self, values: Floats, at: tree.At, links: Integers | None) -> Floats:
        if values.ndim == 0 or (links is None and at == "here"):
            return values
        if isinstance(at, int):
            return values[at]
        landscape = self.definition.landscape
        return values[(landscape.sources if at == "here" else landscape.targets)[links]]

    def width(self, links: Integers | None) -> int:
        return len(self.definition.landscape.patches if links is None else links)

    def checked(
        self, node: tree.Node, key: str, links: Integers | None = None, matters: Mask | None = None
    ) -> Floats:
        """The value of an expression, or an error that says why it has none.

        Its constant parts must be finite, and so must the whole wherever it `matters`.
        """
        try:
            with np.errstate(all="raise", under="ignore"):
                return self.value(node, links)
        except FloatingPointError:
            pass
        with np.errstate(all="ignore"):
            constant = tree.is_constant(node)
            needed = np.ones(self.width(links), dtype=bool) if matters is None else matters
            self._check_constants(node, key, links, needed if constant else np.ones_like(needed))
            value = self.value(node, links)
            self._require_finite(node, key, links, ~np.isfinite(value) & needed)
            return value

    def _check_constants(
        self, node: tree.Node, key: str, links: Integers | None, needed: Mask
    ) -> bool:
        """Whether `node` is constant. Overflow may cancel within a constant; nothing else may."""
        if isinstance(node, tree.Total):
            node = tree.for_one_morph(node)
        if isinstance(node, tree.Sum):
            return self._check_constants(node.term, key, None, np.ones(self.width(None), bool))
        if not isinstance(node, tree.Apply):
            return tree.is_constant(node)
        parts = node.arguments
        constant = [self._check_constants(part, key, links, needed) for part in parts]
        self._require_defined(node, key, links, needed, constant)
        if all(constant):
            return True
        for part, fixed in zip(parts, constant, strict=True):
            if fixed:
                self._require_finite(
                    part, key, links, ~np.isfinite(self.value(part, links)) & needed
                )
        return False

    def _require_defined(
        self, node: tree.Apply, key: str, links: Integers | None, needed: Mask, known: list[bool]
    ) -> None:
        """Raise where the arguments that are `known` suffice to leave an operator undefined."""
        for undefined in node.operator.undefined:
            pairs = zip(node.arguments, known, strict=True)
            operands = [self.value(part, links) if is_known else np.nan for part, is_known in pairs]
            if (bad := undefined.where(*operands) & needed).any():
                raise self._blame(
                    node.arguments[undefined.operand], key, links, bad, undefined.deed
                )

    def _require_finite(self, node: tree.Node, key: str, links: Integers | None, bad: Mask) -> None:
        """Raise, naming the innermost operation that goes wrong where `bad` is true."""
        if not bad.any():
            return
        if isinstance(node, tree.Total):
            node = tree.for_one_morph(node)
        if isinstance(node, tree.Sum):
            inner = ~np.isfinite(self.value(node.term)) & np.ones(self.width(None), dtype=bool)
            self._require_finite(node.term, key, None, inner)
        elif isinstance(node, tree.Apply):
            operands = [self.value(part, links) for part in node.arguments]
            for part, operand in zip(node.arguments, operands, strict=True):
                self._require_finite(part, key, links, bad & ~np.isfinite(operand))
            self._require_defined(node, key, links, bad, [True] * len(operands))
        where = self.where(self.value(node, links), bad, links)[1]
        raise InputError(
            f"{self.definition.name}, {key}: {self.text(node)} is too large{where}. "
            "Numbers end at 1.8e308."
        )

    def _blame(
        self, node: tree.Node, key: str, links: Integers | None, bad: Mask, deed: str
    ) -> InputError:
        values = self.value(node, links)
        value, where = self.where(values, bad, links)
        place = self.definition.name
        at = getattr(node, "at", None)
        if isinstance(at, int) or (np.shape(values)[-1:] > (1,) and (at or links is None)):
            indices = np.arange(self.width(None), dtype=np.float64)
            patch = int(self.where(self._read(indices, at or "here", links), bad, links)[0])
            name = self.definition.landscape.patches[patch]
            line = self.definition.lookup.patch_line(patch)
            place, where = (line, "") if line else (place, f" in patch {name}")
        if not tree.is_constant(node):
            where += " at the start" if self.time.ndim == 0 else ""
        if isinstance(node, tree.Number):
            return InputError(
                f"{place}, {key}: it {deed.format(shown(value))}. Change the formula."
            )
        fact = f"{self.spelt_out(node)} is {shown(value)}{where}, and {key} {deed.format('it')}"
        return InputError(f"{place}: {fact}. Change that value or the formula.")

    def where(self, values: Floats, bad: Mask, links: Integers | None) -> tuple[float, str]:
        """The first bad value, and words for its patch or link and time, if it depends on them."""
        shape = np.broadcast_shapes(np.shape(values), np.shape(bad), (1, self.width(links)))
        moment, index = np.unravel_index(np.argmax(np.broadcast_to(bad, shape)), shape)
        words = ""
        if np.ndim(values) and np.shape(values)[-1] == self.width(links):
            if links is None:
                words = f" in patch {self.definition.landscape.patches[index]}"
            else:
                words = f" on {self.definition.lookup.link_words(links[index])}"
        if np.ndim(values) == 2:
            if self.time.any() or not self.drivers:
                words += f" at t = {self.time[moment, 0]:.4g}"
            words += self._noise_words(int(moment), int(index), links)
        return float(np.broadcast_to(values, shape)[moment, index]), words

    def _noise_words(self, moment: int, site: int, links: Integers | None) -> str:
        """The values of the noises in a patch, or at the ends of a link."""
        facts = []
        for name in self.drivers:
            here = self.value(tree.Driver(name), links)[moment, site]
            facts.append(f"noise.{name} is {here:.3g}")
            if links is not None:
                there = self.value(tree.Driver(name, "there"), links)[moment, site]
                facts[-1] += f" here and {there:.3g} there" * bool(there != here)
        return f" (when {' and '.join(facts)})" if facts else ""

    def text(self, node: tree.Node) -> str:
        return shortened(expression_text(node, self.definition.landscape.patches))

    def spelt_out(self, node: tree.Node) -> str:
        """The text, with the formula of a parameter that has one."""
        if isinstance(node, tree.Driver) and node.name in self.definition.document["noise"]:
            return f"noise.{self.text(node)}"
        if isinstance(node, tree.Parameter):
            source = self.definition.document["parameters"].get(node.name)
            if isinstance(source, str):
                return f"{node.name} = {shortened(source)}"
        return self.text(node)
