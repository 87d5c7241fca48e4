"""The weights, clusters and strata of one DHS survey."""

from durata.core.dataset import Dataset
from durata.surveys.common.columns import combined
from durata.surveys.common.records import DesignColumn
from durata.surveys.dhs.rounds import is_filled, nfhs_round, phase

# Older surveys whose v022 does not hold their strata, by v000, as the DHS Program lists them.
_STRATA = {
    ("v024", "v025"): "BD4 BJ3 BJ6 CD5 CF3 CG5 CO2 CO3 DR3 DR4 DR5 EG3 EG4 GH2 GY4 HT4 HT5 IA2 IA3 "
    "ID4 ID5 JO2 JO3 KM3 LS4 LS5 MA2 MD2 NG2 NI2 NI3 NM2 NM5 PE4 PH5 PK2 PY2 RW2 SN4 ST5 SZ5 TD4 "
    "TG3 TR5 TZ3 UA5 UG4 UG5 UG6 VNT YE2 ZA3 ZM2 ZM4 ZW ZW5",
    ("v023",): "AL5 AM4 AZ5 BD5 BF3 BJ4 CI3 CM4 EG2 ET4 GA3 GH3 GN3 ID2 ID3 KE2 KE3 KK3 KM6 KY3 "
    "LB6 MB4 MD3 MD4 ML3 MW2 MZ3 NG3 NG4 NM4 PE5 SN2 TR3 TR4 TR6 TZ2 UG3 UZ3 ZM3 ZW3 ZW4",
    ("v023", "v025"): "BD3 BF4 BO4 BR2 BR3 DR2 GH4 GN4 GU3 HN5 JO5 KE4 MA4 ML4 ML5 MW4 MZ4 NC3 NC4 "
    "NI5 NP4 NP5 NP6 PE2 PE3 PH2 PH3 PH4 PK5 PK6 RW4 RW6 TR2",
}


def design(data: Dataset) -> dict[str, DesignColumn]:
    listed = [names for names, phases in _STRATA.items() if phase(data) in phases.split()]
    choices: dict[str, list[tuple[str, ...]]] = {
        "weight": [("v005",)],
        "cluster": [("v021",), ("v001",)],
        "stratum": [*listed, ("v022",), ("v024", "v025")],
    }
    if nfhs_round(data) in (1, 2):
        # The first two rounds numbered clusters afresh in each state.
        choices["cluster"] = [("v024", "v001"), ("v024", "v021"), ("v001",), ("v021",)]
        choices["stratum"] = [*listed, ("v024",)]
    roles = {}
    for role, options in choices.items():
        if names := next((each for each in options if all(is_filled(data, n) for n in each)), ()):
            values = combined(*map(data.get, names)) if names[1:] else data.get(names[0])
            roles[role] = DesignColumn(" × ".join(names), values)
    return roles
