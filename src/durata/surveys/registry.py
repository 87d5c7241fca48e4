"""The surveys that durata recognises, in the order in which they are tried.

Each is the module of its name, with a `PRESET`. Nothing is imported here, so that the config and
the command line can name them.
"""

SURVEYS = (
    "dhs",
    "nsfg",
    "nhanes",
    "mics",
    "eissg",
)
TABLE = "table"
