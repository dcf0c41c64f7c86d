"""The method `locfdr`."""

from depmt.methods.request import Request
from depmt.procedures import locfdr
from depmt.results.decision import Decision


def decide_locfdr(request: Request) -> Decision:
    """Run locfdr on the normal scores of the t-statistics."""
    return locfdr.decide_locfdr(request.fit.model.z, request.alpha, request.alternative)
