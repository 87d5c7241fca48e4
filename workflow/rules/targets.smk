rule samples:
    """Each analysis's prepared records."""
    input:
        expand(WORK / "{analysis}/sample.parquet", analysis=study.analyses),


rule heaping:
    """Heaping and its tests."""
    input:
        study.fits_of("heaping"),


rule survival_curves:
    """Survival curves, from recalled durations or current status."""
    input:
        study.fits_of("survival_curves"),


rule hazards:
    """Hazards and their ratios."""
    input:
        study.fits_of("hazards"),


rule densities:
    """Kernel and deconvolved densities."""
    input:
        study.fits_of("densities"),


rule current_durations:
    """All estimates from current durations."""
    input:
        study.fits_of("current_durations"),


rule bayesian:
    """The Bayesian Weibull models."""
    input:
        study.fits_of("bayesian"),


rule tables:
    """Each analysis's tidy tables, without figures."""
    input:
        expand(WORK / "{analysis}/tables/{table}.csv", analysis=study.analyses, table=TABLES),
