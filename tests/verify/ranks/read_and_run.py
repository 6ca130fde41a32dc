"""A rule's outcomes as the reader for all sizes has them, beside those of Python itself."""

from mechproof.verify import Scope
from mechproof.verify.engines.ranks import replays
from mechproof.verify.engines.ranks.evaluation import Evaluation
from mechproof.verify.engines.ranks.followed import followed


def outcomes(rule, *inputs, convert=lambda given: given):
    """Both, on sample instances. None of them need be valid."""
    terms = followed(rule, Scope(all_sizes=True))
    for outline in replays.samples(terms):
        evaluation, instance = Evaluation(terms, outline), outline.instance(None)
        assert not evaluation.holds(terms.raises)
        real = rule.steps[0].function(*(convert(getattr(instance, name)) for name in inputs))
        yield evaluation.here(evaluation.number(terms.facilities[0])), real
