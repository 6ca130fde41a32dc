"""The public claims about every Quantile rule at once."""

from __future__ import annotations

from mechproof.models import UsageError
from mechproof.verify.claims import Claim
from mechproof.verify.core.questions import ObjectiveLike, PropertyLike
from mechproof.verify.engines.ranks.quantiles.families import Family, FamilyDistortion, FamilyProperty
from mechproof.verify.recording.watching import never_swallowed


class QuantileFamily(Family):
    """The rules `quantile(alpha, beta, **options)`, for every value of the parameters that are left out."""

    @never_swallowed
    def holds(self, prop: PropertyLike) -> Claim:
        """The claim that every member has the property at all sizes, for parameters from 0 to 1."""
        return Claim(FamilyProperty(self, prop), FamilyProperty.plan)

    @never_swallowed
    def distortion(self, objective: ObjectiveLike, *, at_most: object = None, equals: object = None) -> Claim:
        """The claim that every member's distortion over all sizes is `at_most` or `equals` a bound.

        A number speaks of parameters from 0 to 1. A function of the free parameters speaks of those strictly between.
        """
        if (at_most is None) == (equals is None):
            raise UsageError("Give a family either at_most or equals, as a number or a function of its parameters.")
        bound = equals if at_most is None else at_most
        return Claim(FamilyDistortion(self, objective, bound, is_exact=at_most is None), FamilyDistortion.plan)
