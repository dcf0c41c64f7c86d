"""Slow, literal transcriptions of the definitions, against which the fast code is tested."""

import numpy as np
from scipy import stats


def gbs_constants(m, alpha, alternative):
    i = np.arange(1, m + 1)
    return stats.norm.isf(i * alpha / (m + 1 - i * (1 - alpha)) / _sides(alternative))


def csx_constants(m, alpha, alternative):
    i = np.arange(1, m + 1)
    constants = 0.71 * stats.norm.isf(alpha / (_sides(alternative) * (m - i + 1)))
    constants[0] = stats.norm.isf(alpha / (_sides(alternative) * m))
    return constants


def _sides(alternative):
    return 2 if alternative == "two-sided" else 1


def conditional_residual(x, sigma, j, given):
    """Section 2 of Ghosh and Chakrabarti: x_j less its mean given others, standardised."""
    slope = np.linalg.solve(sigma[np.ix_(given, given)], sigma[given, j])
    return (x[j] - slope @ x[given]) / np.sqrt(sigma[j, j] - slope @ sigma[given, j])


def mrd(x, sigma, constants, alternative):
    """MRD with one inverse per stage. Returns the rejections in order, and the last residuals."""
    active, rejected, last = list(range(len(x))), [], np.empty(len(x))
    for constant in constants:
        precision = np.linalg.inv(sigma[np.ix_(active, active)])
        last[active] = residuals = precision @ x[active] / np.sqrt(np.diag(precision))
        scores = {"two-sided": np.abs(residuals), "greater": residuals, "less": -residuals}
        if scores[alternative].max() <= constant:
            break
        rejected.append(active.pop(int(scores[alternative].argmax())))
    return rejected, last


def gbs(p, alpha):
    m, rejected = len(p), np.zeros(len(p), dtype=bool)
    for i, j in enumerate(np.argsort(p), start=1):
        if p[j] > i * alpha / (m + 1 - i * (1 - alpha)):
            break
        rejected[j] = True
    return rejected


def storey(p, alpha):
    """Reject up to the largest p-value whose estimated FDR is at most alpha."""
    nulls = min(len(p), (1 + np.sum(p > 0.5)) / 0.5)
    return p <= max((t for t in p if nulls * t / np.sum(p <= t) <= alpha), default=-1)


def least_squares(y, design, contrast):
    """One feature on its observed samples: the estimate, its unscaled variance, RSS and df.

    The estimate is NaN if the observed rows do not determine the contrast.
    """
    x, y = design[~np.isnan(y)], y[~np.isnan(y)]
    inverse = np.linalg.pinv(x, rcond=1e-10)
    weights = contrast @ inverse
    estimate = weights @ y if np.allclose(weights @ x, contrast, atol=1e-7) else np.nan
    rank = round(np.trace(inverse @ x))
    return estimate, weights @ weights, np.sum((y - x @ inverse @ y) ** 2), len(y) - rank


def block_matrix(blocks, theta, form, q=2):
    """Equation 1 of Nikolov et al. `theta` is a number, or one for each label."""
    sigma = np.eye(len(blocks))
    for block in set(blocks):
        members = [j for j, own in enumerate(blocks) if own == block]
        s, value = len(members), theta[block] if isinstance(theta, dict) else theta
        lag = np.abs(np.subtract.outer(range(s), range(s)))
        entries = {
            "exponential": value**lag,
            "linear": value * (1 - (lag - 1) * (q - 1) / (q * (s - 2))) if s > 2 else value,
            "equicorrelated": value,
        }
        sigma[np.ix_(members, members)] = np.where(lag == 0, 1, entries[form])
    return sigma


def bsd(x, sigma, p, v, delta):
    """Equation 2.10 of the BSD paper, from normal densities. Returns as `mrd` does."""
    active, rejected, last = list(range(len(x))), [], np.empty(len(x))
    while active:
        null = sigma[np.ix_(active, active)]
        for at, j in enumerate(active):
            changed = null + v * np.diag(np.arange(len(active)) == at)
            densities = [
                stats.multivariate_normal(cov=c).logpdf(x[active]) for c in (changed, null)
            ]
            last[j] = np.log(p / (1 - p)) + densities[0] - densities[1]
        if last[active].max() <= np.log(delta):
            break
        rejected.append(active.pop(int(last[active].argmax())))
    return rejected, last


def pfa_estimate(t, x, sigma, k, alternative, discarding=None, df=np.inf, fitted=slice(None)):
    """The FDP at threshold t by Cho et al.: equation 2.6 or 1.7, or 2.12 and 2.14 if discarding."""
    x = -x if alternative == "less" else x
    p = p_values(x, "two-sided" if alternative == "two-sided" else "greater", df)
    values, vectors = np.linalg.eigh(sigma)
    b = (vectors * np.sqrt(values))[:, ::-1][:, :k]
    a = (1 - np.sum(b**2, axis=1)) ** -0.5
    eta = b @ np.linalg.solve(b[fitted].T @ b[fitted], b[fitted].T @ x[fitted])

    def chance(level, sign=1):
        return stats.norm.cdf(a * (stats.norm.ppf(level) + sign * eta))

    terms = chance(t / 2) + chance(t / 2, -1) if alternative == "two-sided" else chance(t)
    if discarding:
        lam, tau, eps = discarding
        terms *= ((lam < p) & (p <= tau)) / np.maximum(chance(tau) - chance(lam), eps)
    return terms.sum() / max(np.sum(p <= t), 1)


def p_values(x, alternative, df=np.inf):
    score = {"two-sided": np.abs(x), "greater": x, "less": -x}[alternative]
    return _sides(alternative) * (stats.norm.sf(score) if df == np.inf else stats.t.sf(score, df))


def poet_remainder(y, directions):
    """The off-diagonal part of POET for standardised rows y, pair by pair."""
    (p, n), k = y.shape, len(directions)
    u = y - y @ directions.T @ directions
    rate = np.sqrt(np.log(p) / n) + (k > 0) / np.sqrt(p)
    remainder = np.zeros((p, p))
    for i, j in np.argwhere(~np.eye(p, dtype=bool)):
        products = u[i] * u[j]
        size = abs(products.mean()) - 0.5 * rate * products.std(ddof=1)
        remainder[i, j] = np.sign(products.mean()) * max(size, 0)
    return remainder


def step_up(p, level, geometric=False):
    """Each row's rejection threshold under BH, or the step-up of Fithian and Lei's equation 35."""
    ranks = np.arange(1, p.shape[-1] + 1)
    limits = level * (2 ** np.floor(np.log2(ranks)) if geometric else ranks) / len(ranks)
    return np.max(limits * (np.sort(p) <= limits), axis=-1, keepdims=True)


def dbh_contribution(x, sigma, i, df, alternative, level, geometric=False, size=None, n=3000):
    """Equation 30 by the midpoint rule. `size` counts rejections instead, as in equation 36."""
    p, m = p_values(x, alternative, df), len(x)
    ranks = np.arange(1, m + 1)
    limits = (2 ** np.floor(np.log2(ranks)) if geometric else ranks) / m
    q = min(np.min((np.sort(p) / limits)[np.sort(p) >= p[i]]) * (1 + 1e-9), 1)
    edges = np.geomspace(q / m * 1e-5, q, n + 1) / _sides(alternative)
    null = stats.norm() if df == np.inf else stats.t(df)
    total = 0
    for sign in {"two-sided": (1, -1), "greater": (1,), "less": (-1,)}[alternative]:
        t = sign * null.isf((edges[1:] + edges[:-1]) / 2)[:, None]
        scale = 1 if df == np.inf else np.sqrt((df + t**2) / (df + x[i] ** 2))
        moved = (x - sigma[i] * x[i]) * scale + sigma[i] * t
        p_moved = p_values(moved, alternative, df)
        counted = p_moved[:, i] <= step_up(p_moved, q, geometric)[:, 0]
        if size is None:
            rejected = p_moved[counted] <= step_up(p_moved[counted], level, geometric)
        else:
            rejected = np.array([size(row) for row in moved[counted]]).reshape(-1, m)
        rejected[:, i] = True
        total += np.sum(np.diff(edges)[counted] / rejected.sum(axis=1))
    return total


def generalised_least_squares(y, design, covariance):
    """Return the last coefficient, its unscaled variance, the sum of squares and its df."""
    seen = ~np.isnan(y)
    y, design, precision = y[seen], design[seen], np.linalg.inv(covariance[np.ix_(seen, seen)])
    inverse = np.linalg.inv(design.T @ precision @ design)
    coefficients = inverse @ design.T @ precision @ y
    left = y - design @ coefficients
    return coefficients[-1], inverse[-1, -1], left @ precision @ left, len(y) - design.shape[1]
