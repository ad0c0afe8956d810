"""The random choices that make one model, any of which can be fixed to a simpler option."""

import math
import random


class Choices:
    """Each choice has a name, and depends only on that name and on the seed.

    So fixing one choice, or adding a part with new ones, leaves all the others as they were.
    Options are listed from the simplest, and `made` records the position of each that was taken.
    """

    def __init__(self, seed, fixed=None):
        self.seed, self.fixed, self.made = seed, dict(fixed or {}), {}

    def _stream(self, name):
        return random.Random(f"{self.seed} {name}")

    def one_of(self, name, options):
        """One of a list of equally likely options, or of a dict from options to their weights."""
        weights = list(options.values()) if isinstance(options, dict) else None
        (drawn,) = self._stream(name).choices(range(len(options)), weights)
        self.made[name] = min(self.fixed.get(name, drawn), len(options) - 1)
        return list(options)[self.made[name]]

    def chance(self, name, probability):
        """Whether something is added. The simpler option is that it is not."""
        return self.one_of(name, {False: 1 - probability, True: probability})

    def numbers(self, name, low, high, count):
        """Numbers of two digits, which are spread by ratio if the range is positive."""
        stream = self._stream(name)
        if low > 0:
            drawn = [math.exp(stream.uniform(math.log(low), math.log(high))) for _ in range(count)]
        else:
            drawn = [stream.uniform(low, high) for _ in range(count)]
        return [float(f"{value:.2g}") for value in drawn]

    def number(self, name, low, high):
        return self.numbers(name, low, high, 1)[0]
