"""lifelines' side of each case. It runs in an environment of its own, without durata."""

import sys
import time

import numpy as np
import pandas as pd
from lifelines import KaplanMeierFitter, NelsonAalenFitter, WeibullFitter
from lifelines.statistics import multivariate_logrank_test

AT = [6, 12, 18, 24]

case, data = sys.argv[1], pd.read_csv(sys.argv[2])


def nelson_aalen() -> NelsonAalenFitter:
    return NelsonAalenFitter(nelson_aalen_smoothing=False).fit(data.duration, data.ended)


def weibull() -> list[float]:
    age = data.age + 0.5
    lower, upper = np.where(data.ended, 0, age), np.where(data.ended, age, np.inf)
    return [WeibullFitter().fit_interval_censoring(lower, upper).median_survival_time_]


estimate = {
    "kaplan_meier": lambda: KaplanMeierFitter().fit(data.duration, data.ended).predict(AT),
    "nelson_aalen": lambda: nelson_aalen().predict(AT),
    "log_rank": lambda: [
        multivariate_logrank_test(data.duration, data.group, data.ended).test_statistic
    ],
    "hazard": lambda: nelson_aalen().smoothed_hazard_(5).loc[AT].iloc[:, 0],
    "weibull": weibull,
}[case]

seconds = []
while len(seconds) < 7 and sum(seconds) < 10:
    start = time.perf_counter()
    values = estimate()
    seconds.append(time.perf_counter() - start)
print(min(seconds))
print(*map(float, values))
