"""A model while its parts are being put together."""

import math


class Draft:
    """The parts add to the focal species `N` through a few lists of terms.

    Its life cycle, which comes last, writes those terms into the formulas of its stages. Other
    parts therefore need not know which life cycle it has.
    """

    def __init__(self, discrete, patches, most_traits):
        self.discrete, self.patches, self.most_traits = discrete, patches, most_traits
        self.document = {"time": "discrete" if discrete else "continuous"}
        self.most_links = 0  # from any one patch
        self.fecundity = []  # factors of the birth rate
        self.hazards = []  # rates of death, which add up
        self.crowding = "N/K"
        self.moves = []

    def table(self, name):
        return self.document.setdefault(name, {})

    def parameters(self, **values):
        self.table("parameters").update(values)

    @property
    def has_room_for_a_trait(self):
        return len(self.table("traits")) < self.most_traits

    @property
    def has_links(self):
        """Whether there are links with two ends, which a pool has not."""
        return self.most_links > 0 and self.table("landscape")["links"] != "pool"

    def trait(self, draw, name, low, high, species="N"):
        """Add a trait, with a scale, a step and a start of its own."""
        usual = min(high, 2)
        linear = low < 0 or draw.chance(f"{name} is linear", 0.35)
        step = draw.one_of(f"step of {name}", {0.05: 6, 0.005: 1, 0.3: 1.5})
        starts = {draw.number(f"start of {name}", low or usual / 40, 0.9 * usual): 8}
        starts[usual] = 0.7
        starts[low if linear or low > 0 else 1e-5] = 1
        trait = {"species": species, "initial": draw.one_of(f"{name} starts far", starts)}
        trait |= {"min": low} if low else {}
        trait |= {"max": high} if math.isfinite(high) else {}
        trait |= {"scale": "linear", "step": step / 2.5} if linear else {"step": step}
        self.table("traits")[name] = trait

    def trait_or_parameter(self, draw, name, low, high, probability, species="N"):
        """Add a quantity that may evolve, and say whether it does."""
        evolves = self.has_room_for_a_trait and draw.chance(f"{name} evolves", probability)
        if evolves:
            self.trait(draw, name, low, high, species)
        else:
            usual = min(high, 2)
            self.parameters(**{name: draw.number(name, low or usual / 20, 0.7 * usual)})
        return evolves

    def net_growth(self, gain, loss):
        """The keys of a species without stages, from its rates of birth and of death."""
        if self.discrete:
            return {"growth": f"exp({gain} - ({loss}))"}
        return {"growth": f"{gain} - ({loss})", "death": loss}
