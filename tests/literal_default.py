"""docs/auto.md, transcribed for two equal groups of complete values. It shares no code with depmt.

The permuted contrasts are given, so that both sides use the same random numbers.
"""

import literal
import numpy as np
from scipy import optimize, special, stats


def prior_of(squares, df):
    """Return limma's prior df and variance."""
    logs = np.log(squares / df) - special.digamma(df / 2) + np.log(df / 2)
    excess = logs.var(ddof=1) - special.polygamma(1, df / 2)
    half = optimize.brentq(lambda a: special.polygamma(1, a) - excess, 1e-3, 1e6)
    return 2 * half, np.exp(logs.mean() + special.digamma(half) - np.log(half))


def normal_score(t, df):
    return np.sign(t) * stats.norm.isf(stats.t.sf(np.abs(t), df))


def central_sd(t, df, steps):
    sd = 1.0
    for _ in range(steps):
        z = normal_score(t / sd, df)
        variance = np.average(z**2, weights=stats.norm.pdf(z))
        sd *= np.sqrt(variance / (1 - variance))
    return sd


def bh(p):
    ranks = stats.rankdata(p, "max")
    return np.array([np.min((len(p) * p / ranks)[p >= one]) for one in p])


def gbs(p):
    ranks = stats.rankdata(p)
    levels = (len(p) + 1 - ranks) / ranks * p / (1 - p)
    return np.array([min(levels[p <= one].max(), 1) for one in p])


def marginal_list(b, residuals, contrasts):
    """Equations 1 to 3."""
    (m, n), squares = residuals.shape, np.sum(residuals**2, axis=1)
    prior_df, prior = prior_of(squares, n - 2)
    variance = (squares + prior_df * prior) / (n - 2 + prior_df)
    p = 2 * stats.t.sf(np.abs(b) / np.sqrt(variance), n - 2 + prior_df)
    unit = residuals / np.sqrt(squares)[:, None]
    counts = [1 + np.sum(np.abs(unit @ c) < 0.6745 / np.sqrt(n - 2)) for c in contrasts]
    chance = min(np.quantile(counts, 0.2) / np.mean(counts), 1)
    pi0, adjusted = np.clip((1 + np.sum(p > 0.5)) / (m / 2) / chance, 1 - chance, 1), bh(p)
    return np.maximum.reduce([pi0 * adjusted, p, np.full(m, adjusted.min())]), variance


def components_of(residuals):
    """Equation 4: return the components, their shares of noise, and the number of factors."""
    m, df = len(residuals), residuals.shape[1] - 2
    _, sizes, vectors = np.linalg.svd(residuals / np.linalg.norm(residuals, axis=1)[:, None])
    values = sizes[:df] ** 2

    def edge(d):
        root = np.sqrt(m) + np.sqrt(d)
        return (root**2 + 2.02 * root * (m**-0.5 + d**-0.5) ** (1 / 3)) / m

    k = 0
    while k < df // 3 and values[k] > edge(df) * values.mean():
        k += 1
    count = k
    while (
        count < min(64, 3 * df // 4, m // 10)
        and values[count] > edge(df - count) * values[count:].mean()
    ):
        count += 1
    return vectors[:count].T, values[count:].mean() / values[:count], k


def gls(y, design, covariance):
    """Return every row's last coefficient, its unscaled variance, and the sums of squares."""
    inverse = np.linalg.inv(covariance)
    unscaled = np.linalg.inv(design.T @ inverse @ design)
    coefficients = y @ inverse @ design @ unscaled
    left = y - coefficients @ design.T
    return coefficients[:, -1], unscaled[-1, -1], np.sum(left @ inverse * left, axis=1)


def null_of(y, design, covariance, prior_df, prior, candidates, count):
    """Equations 6 and 7: return u, R, tau and the calibration."""
    m, df = len(y), y.shape[1] - 2
    fits = [gls(y, np.column_stack([design, c]), covariance) for c in candidates]
    fits, total = sorted(fits, key=lambda fit: round(fit[1], 6))[3::6], df - 1 + prior_df
    t = [b / np.sqrt(u * (squares + prior_df * prior) / total) for b, u, squares in fits]
    own = np.array([central_sd(row, total, 1) for row in t])
    logs = np.log(own * np.sqrt([u for _, u, _ in fits]))
    typical = np.exp(2 * logs.mean()) * (1 + count / m) / (1 - count / (m + 1))
    logs -= logs.mean()
    between = max(logs.var() - 0.85 / m, 1e-4)
    trust, limit = between / (between + 0.85 / m), 2 * logs.std()
    scales = own * np.exp(trust * np.clip(logs, -limit, limit) - logs)
    pooled = np.abs(normal_score(t / scales[:, None], total))

    tails = np.array([0.03, 0.01, 0.003, 0.001, 0.0003])
    normal, far = stats.norm.isf(tails / 2), stats.norm.isf(np.array([1e-5, 1e-6, 1e-8]) / 2)
    ratios = np.maximum(np.quantile(pooled, 1 - tails) / normal + 1 / df**2 + 6 / m, 1)
    slope = max(stats.linregress(normal, ratios).slope, 0)
    ratios = np.append(ratios, ratios[-1] + 2 * slope * (far - normal[-1]))
    knots = np.append(normal, far) * ratios
    return typical, np.exp(limit), trust, lambda z: z / np.interp(np.abs(z), knots, ratios)


def adjusted_scores(y, design, marginal_variance, candidates):
    """Equations 5 and 8 to 10."""
    b, df = y @ design[:, -1], y.shape[1] - 2
    residuals = y - y @ design @ design.T
    vectors, noise, k = components_of(residuals)
    covariance = np.eye(df + 2) + vectors * (1 / noise - 1) @ vectors.T
    loadings, squares = residuals @ vectors * (1 - noise), gls(y, design, covariance)[2]
    prior_df, prior = prior_of(squares, df)
    variance, total = (squares + prior_df * prior) / (df + prior_df), df + prior_df
    null = null_of(y, design, covariance, prior_df, prior, candidates, len(noise))
    typical, reach, trust, calibrated = null

    def unscaled(w):
        size = min(np.sum((w**2 * (1 - noise))[:k]), stats.f.isf(0.01, k, df - k) * k / (df - k))
        return typical + max(size - k / (df - k), 0)

    scaled, weights = loadings / np.sqrt(variance)[:, None], np.ones(len(b))
    first = np.linalg.lstsq(scaled, b / np.sqrt(variance), rcond=None)[0]
    for _ in range(200):
        root = np.sqrt(weights)
        w = np.linalg.lstsq(scaled * root[:, None], b / np.sqrt(variance) * root, rcond=None)[0]
        t = (b - loadings @ w) / np.sqrt(variance * unscaled(first))
        near = np.maximum(1 - (normal_score(t, total) / 3.5) ** 2, 0)
        weights = near**2
    leverage = np.diag(scaled @ np.linalg.pinv(scaled))
    t = (b - loadings @ w) / np.sqrt(variance * unscaled(w))
    sd = central_sd(t * (1 + leverage * weights / np.mean(near * (5 * near - 4))), total, 10)

    strength = min(reach / sd, 1) ** 6
    odds = (1 - strength) * noise / noise[k - 1] * (1 + w**2 * (1 - noise) * df) / 2
    shares = strength / (strength + odds)
    error = (
        variance * unscaled(shares * w) * np.clip(sd, 1 / reach, reach) ** (2 * trust * strength)
    )
    left = loadings**2 @ (1 - shares) ** 2 / np.sum(loadings**2, axis=1)
    error += left * np.maximum(marginal_variance - error, 0)
    return calibrated(normal_score((b - loadings @ (shares * w)) / np.sqrt(error), total))


def auto(y, tested, contrasts, candidates):
    """Return which list is chosen, its q-values, and the adjusted z-scores."""
    design = np.column_stack([np.ones(len(tested)), tested - tested.mean()])
    design /= np.linalg.norm(design, axis=0)
    plain, variance = marginal_list(y @ design[:, -1], y - y @ design @ design.T, contrasts)
    z = adjusted_scores(y, design, variance, candidates)
    p = literal.p_values(z, "two-sided")
    adjusted = np.minimum(np.maximum(gbs(p) / 0.7, p), 1)
    if np.sum(adjusted <= 0.1) >= np.sum(plain <= 0.1) + 2:
        return "adjusted", adjusted, z
    return "marginal", plain, z
