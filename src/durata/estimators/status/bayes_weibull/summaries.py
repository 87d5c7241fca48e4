"""Estimates from a posterior. Every array has a leading axis of samples."""

from dataclasses import replace

import numpy as np
import scipy  # Its parts load on first use, so checking a config stays quick.

from durata.core.arrays import Array
from durata.core.result import Estimate
from durata.estimators.common.weibull_cells import LOG_LOG_2, cumulative_hazard, survival
from durata.estimators.status.bayes_weibull.exact import COARSE, Statuses, integrate
from durata.estimators.status.bayes_weibull.posterior import Grid, Posterior
from durata.estimators.status.bayes_weibull.priors import ALPHA_LIMITS, Prior

LINEX = (1, -1)
# A LINEX estimate needs a grid of its own when the grid's rim holds this much of its integrand.
MOST_ON_RIM = 1e-6


def parameters(posterior: Posterior) -> list[Estimate]:
    """Means, standard deviations and HPD intervals of α and β."""
    estimates = []
    for (name, values), ends in zip(_values(posterior).items(), posterior.log_hpd(), strict=True):
        mean = posterior.mean(values)
        sd = np.sqrt(posterior.mean((values - mean[:, None, None]) ** 2))
        estimates.append(Estimate(name, mean, sd, *cumulative_hazard(ends.T)))
    return estimates


def linex(posterior: Posterior, data: Statuses, prior: Prior, widened: bool) -> list[Estimate]:
    """−log E[exp(−aθ)] / a. It is inf where E is infinite, and NaN where it is out of reach."""
    least_rate = prior.beta_rate + _least_exposure(data)
    estimates = []
    for name, values in _values(posterior).items():
        for a in LINEX:
            log_mean, on_rim = _tilt(posterior, -a * values)
            if (name, a) == ("beta", -1):
                # Near a rate of 1, a second peak can rise far outside the grid.
                on_rim |= (least_rate < 2) & (not widened)
                log_mean[least_rate <= 1] = np.inf
            redo = np.flatnonzero(on_rim & np.isfinite(log_mean))
            if isinstance(posterior, Grid) and len(redo):
                if widened:
                    log_mean[redo] = np.nan
                else:
                    # exp(−aθ) times a gamma prior is a gamma prior with another rate.
                    rate = f"{name}_rate"
                    tilted = replace(prior, **{rate: getattr(prior, rate) + a})
                    size = (posterior.mass.shape[1], max(posterior.mass.shape[2], COARSE[1]))
                    evidence = integrate(data.take(redo), tilted, size).log_evidence
                    log_mean[redo] = evidence - posterior.log_evidence[redo]
            estimates.append(Estimate(f"{name}_linex_{a:+d}", -log_mean / a))
    return estimates


def durations(posterior: Posterior) -> list[Estimate]:
    """Posterior medians and central intervals of the scale, the mean and the median.

    Their posterior means would be ruled by the smallest α, where they are astronomical.
    """
    inverse = 1 / posterior.alpha
    log_multiple = np.stack(
        [0 * inverse, scipy.special.gammaln(1 + inverse), LOG_LOG_2 * inverse], 1
    )
    middle, lower, upper = (
        cumulative_hazard(-posterior.quantile(-log_multiple, inverse[:, None], probability))
        for probability in (0.5, 0.975, 0.025)
    )
    return [
        Estimate(name, middle[:, index], np.nan, lower[:, index], upper[:, index])
        for index, name in enumerate(("scale", "mean", "median"))
    ]


def survival_curve(posterior: Posterior, times: Array) -> Estimate:
    """The posterior mean and standard deviation of S(t), with a central band."""
    later = times > 0
    powers = np.log(times[later])[:, None] * posterior.alpha[:, None]
    mean, lower, upper = np.ones((3, len(powers), len(times)))
    sd = np.zeros_like(mean)
    for column, power in zip(np.flatnonzero(later), powers.swapaxes(0, 1), strict=True):
        values = survival(posterior.log_beta + power[..., None])
        mean[:, column] = np.minimum(posterior.mean(values), 1)
        sd[:, column] = np.sqrt(posterior.mean((values - mean[:, column, None, None]) ** 2))
    lower[:, later] = survival(posterior.quantile(powers, np.ones(1), 0.975))
    upper[:, later] = survival(posterior.quantile(powers, np.ones(1), 0.025))
    # Where nearly all of the posterior is at 0 or 1, the mean can lie outside the central 95%.
    return Estimate("survival", mean, sd, np.minimum(lower, mean), np.maximum(upper, mean), times)


def _values(posterior: Posterior) -> dict[str, Array]:
    return {"alpha": posterior.alpha[..., None], "beta": cumulative_hazard(posterior.log_beta)}


def _least_exposure(data: Statuses) -> Array:
    alpha = np.geomspace(*ALPHA_LIMITS, 100)
    return data.exposure(np.tile(alpha, (len(data.going_age), 1))).min(axis=1)


def _tilt(posterior: Posterior, exponent: Array) -> tuple[Array, Array]:
    """log E[exp(exponent)], and whether the rim of the grid matters to it."""
    logs = exponent + np.log(posterior.mass + 1e-300)
    top = logs.max(axis=(1, 2))
    tilted = np.exp(logs - top[:, None, None])
    total = tilted.sum(axis=(1, 2))
    rim = tilted[..., 0].sum(axis=1) + tilted[..., -1].sum(axis=1)
    for row, limit in zip((0, -1), ALPHA_LIMITS, strict=True):
        rim += tilted[:, row].sum(axis=1) * ~np.isclose(posterior.alpha[:, row], limit)
    # With a tiny exponent the direct sum would round it away.
    small = np.abs(exponent).max(axis=(1, 2)) < 1
    direct = np.log1p(posterior.mean(np.expm1(np.clip(exponent, -1, 1))))
    return np.where(small, direct, top + np.log(total)), rim > MOST_ON_RIM * total
