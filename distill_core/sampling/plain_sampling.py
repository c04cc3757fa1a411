"""The base of methods that draw independent shots from the noise itself."""

import math

from distill_core.model.tally import Tally
from distill_core.model.task import Recipe, Request, Tallies, Target
from distill_core.sampling.estimate import Estimate, Stratum
from distill_core.sampling.method import Method

_FIRST_SHOTS = 1024


class PlainSampling(Method):
    """A method with one stream of independent shots. A subclass need only add `worker`.

    Attributes:
        kind: The stream's label.
    """

    kind = "shots"

    def estimate(self, recipe: Recipe, tallies: Tallies) -> Estimate:
        tally = tallies.get(recipe.stream(self.kind), Tally())
        return Estimate.of(recipe, [Stratum(1.0, tally)])

    def requests(self, recipe: Recipe, tallies: Tallies, target: Target) -> list[Request]:
        estimate = self.estimate(recipe, tallies)
        shots, total = estimate.shots, math.inf
        if target.half_width is not None:
            needed = estimate.shots_for(target.half_width)
            total = max(_FIRST_SHOTS, min(4 * shots, max(1.05 * needed, 1.1 * shots)))
        more = int(min(total, target.shots)) - shots
        return [Request(recipe.stream(self.kind), more)] if more > 0 else []
