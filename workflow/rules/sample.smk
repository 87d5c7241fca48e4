rule synthesize:
    """Generate a synthetic survey in the real one's format."""
    input:
        settings=WORK / "_synthetic/settings/{file}.json",
    output:
        WORK / "_synthetic/synthetic_{file}",
    log:
        WORK / "_synthetic/logs/{file}.log",
    conda:
        "../../environment.yml"
    resources:
        mem_mb=1000,
        runtime=5,
    params:
        job=JOB,
    shell:
        "{params.job:q} synthesize {output:q} {input.settings:q} 2> {log:q}"


rule extract:
    """Read the columns that an analysis needs from one of its files. Content counts, not dates."""
    input:
        settings=WORK / "{analysis}/settings/records-{number}.json",
        files=lambda wildcards: ancient(study.raw_files(wildcards.analysis, wildcards.number)),
        # Not ancient: Snakemake would then stop after generating it, and skip all that follows.
        generated=lambda wildcards: study.made_by(
            wildcards.analysis, f"records-{wildcards.number}", "synthesize"
        ),
    output:
        WORK / "{analysis}/records-{number}.parquet",
    log:
        WORK / "{analysis}/logs/records-{number}.log",
    conda:
        "../../environment.yml"
    resources:
        mem_mb=2000,
        runtime=30,
    params:
        job=JOB,
        file=lambda wildcards: study.source(wildcards.analysis, wildcards.number),
    shell:
        "{params.job:q} extract {output:q} {input.settings:q} {params.file:q} 2> {log:q}"


rule censor:
    """Turn a survey's codes into samples with a design, counting every row."""
    input:
        settings=WORK / "{analysis}/settings/censor.json",
        records=lambda wildcards: study.made_by(wildcards.analysis, "censor", "extract"),
    output:
        WORK / "{analysis}/sample.parquet",
    log:
        WORK / "{analysis}/logs/censor.log",
    conda:
        "../../environment.yml"
    resources:
        mem_mb=2000,
        runtime=10,
    params:
        job=JOB,
    shell:
        "{params.job:q} censor {output:q} {input.settings:q} {input.records:q} 2> {log:q}"
