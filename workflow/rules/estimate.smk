rule fit:
    """Run one method on the whole sample and on each group."""
    input:
        settings=WORK / "{analysis}/settings/{method}.json",
        sample=WORK / "{analysis}/sample.parquet",
    output:
        WORK / "{analysis}/fits/{method}.json",
    log:
        WORK / "{analysis}/logs/{method}.log",
    conda:
        "../../environment.yml"
    resources:
        mem_mb=2000,
        runtime=120,
    params:
        job=JOB,
    shell:
        "{params.job:q} fit {output:q} {input.settings:q} {input.sample:q} 2> {log:q}"


rule tabulate:
    """Gather an analysis's estimates, tests, notes and flow of records."""
    input:
        settings=WORK / "{analysis}/settings/tabulate.json",
        sample=WORK / "{analysis}/sample.parquet",
        fits=lambda wildcards: study.made_by(wildcards.analysis, "tabulate", "fit"),
    output:
        results=WORK / "{analysis}/results.json",
        tables=expand(WORK / "{{analysis}}/tables/{table}.csv", table=TABLES),
    log:
        WORK / "{analysis}/logs/tabulate.log",
    conda:
        "../../environment.yml"
    resources:
        mem_mb=2000,
        runtime=10,
    params:
        job=JOB,
    shell:
        "{params.job:q} tabulate {output.results:q} {input.settings:q} {input.sample:q} {input.fits:q} 2> {log:q}"
