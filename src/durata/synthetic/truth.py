"""The distributions behind the synthetic surveys."""

from dataclasses import dataclass

import numpy as np

from durata.core.arrays import Array
from durata.core.result import Estimate, Fit


@dataclass(frozen=True)
class Weibull:
    median: float
    shape: float

    def survival(self, time: Array) -> Array:
        return 0.5 ** ((time / self.median) ** self.shape)

    def time_at(self, survival: Array) -> Array:
        return self.median * (-np.log2(survival)) ** (1 / self.shape)


# The same for every child of a survey, so it is the truth for any group of them.
BREASTFEEDING = {
    "nfhs1": Weibull(21, 2.0),
    "nfhs2": Weibull(26, 2.1),
    "nfhs3": Weibull(23, 2.2),
    "nfhs5": Weibull(22, 1.9),
}
AMENORRHOEA = Weibull(5, 0.9)
ABSTINENCE = Weibull(2.5, 1.1)


def true_breastfeeding(survey: str) -> Fit:
    """The distribution of completed months, on the footing of the estimates."""
    truth, months = BREASTFEEDING[survey], np.arange(61.0)
    survival = truth.survival(months + 1)
    density = truth.survival(months) - survival
    return Fit(
        details=(
            Estimate("survival", survival, time=months),
            Estimate("density", density, time=months),
        )
    )
