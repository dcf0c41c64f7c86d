"""`estimate_theta`: from a fit and its blocks to a block correlation."""

from depmt.core.errors import warn
from depmt.correlation.theta import EstimatedBlocks
from depmt.inference.blocks.theta import block_model
from depmt.model.fit import Fit, check_residuals
from depmt.options.testing import Form, Norm
from depmt.workflows.given.blocks import resolve_blocks


def estimate_theta(
    fit: Fit,
    blocks: object,
    form: Form | None = None,
    norm: Norm = "frobenius",
    *,
    per_block: bool = False,
    q: float = 2.0,
) -> EstimatedBlocks:
    """Estimate the correlation within blocks of features from a fit's residuals.

    Parameters
    ----------
    fit : Fit
    blocks : array_like, Series, mapping, str or path
        A label for each feature; a Series or mapping from ids to labels; a mapping from sets to
        their ids; the name of an annotation column; a two-column or GMT file; or "auto", which
        clusters the residuals. A feature in several sets goes to the smallest.
    form : {"exponential", "linear", "equicorrelated"}, optional
        See `BlockCorrelation`. The default is "exponential", but "equicorrelated" for blocks that
        have no order: gene sets and "auto".
    norm : {"frobenius", "max", "column-sum", "spectral"}
        The distance from the sample correlation that theta minimises, between 0 and the point at
        which the form ceases to be positive definite.
    per_block : bool
        Estimate a theta for each block, from that block alone.
    q : float
        For the linear form.

    Returns
    -------
    EstimatedBlocks
        With `theta`, and also `notes` and `details`, which say how well the form fits.

    Warns
    -----
    UserWarning
        If the correlation between blocks is far above chance.

    References
    ----------
    Nikolov, Savov and Palejev (2026). Multiple testing procedures under positive dependency with
    block structure. Front Appl Math Stat 12:1748504.

    Examples
    --------
    >>> rng, blocks = np.random.default_rng(0), np.repeat(np.arange(40), 5)
    >>> differences = rng.normal(size=(40, 30))[blocks] + rng.normal(size=(200, 30))
    >>> fit = depmt.fit_paired(differences)
    >>> round(depmt.estimate_theta(fit, blocks, "equicorrelated").theta, 1)
    0.5
    """
    fitted = check_residuals(fit, "An estimate of theta")
    resolved, _ = resolve_blocks(fitted, blocks)
    found, _ = block_model(fitted, resolved, form=form, norm=norm, per_block=per_block, q=q)
    assert isinstance(found, EstimatedBlocks)
    if found.details["between_above_chance"]:
        warn(found.notes[-1])
    return found
