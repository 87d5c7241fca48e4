"""Where to get a raw file that is missing."""

import re
from pathlib import Path

_SOURCES = {
    r"^zz[a-z]{2}\d": "The DHS model data are free at https://dhsprogram.com/data/model-datasets.cfm.",
    r"^[a-z]{2}(kr|ir|br)\d": (
        "DHS and NFHS files are free after registration at https://dhsprogram.com/data/. Download "
        "the survey's Children's Recode in Stata format."
    ),
    r"fem(resp|preg)": (
        "The NSFG is free at https://www.cdc.gov/nchs/nsfg/. Download the data file and its Stata "
        "dictionary (.dct), and keep them side by side under the same stem."
    ),
    r"eissg": (
        "The EISSG data are not public: ask the European Infertility and Subfecundity Study Group. "
        "Save them with the columns age_at_start, planned, result, months and smoker."
    ),
}


def missing_file_message(path: Path) -> str:
    name = path.name.lower()
    source = next((text for pattern, text in _SOURCES.items() if re.search(pattern, name)), None)
    if source is None:
        return f"There is no file {path}. Check its name and folder, or put the file there."
    return (
        f"{path.name} is missing. {source} Put it at {path}, or give the path of your copy or zip."
    )
