rule simulate:
    """Repeat a source paper's simulation."""
    input:
        settings=WORK / "_{paper}_simulation/settings/simulate.json",
    output:
        WORK / "_{paper}_simulation/results.json",
    log:
        WORK / "_{paper}_simulation/logs/simulate.log",
    priority: 1
    conda:
        "../../environment.yml"
    resources:
        mem_mb=2000,
        runtime=20,
    params:
        job=JOB,
    shell:
        "{params.job:q} simulate {output:q} {input.settings:q} 2> {log:q}"


rule reanalyse:
    """Rebuild a source paper's tables and figures from its survey."""
    input:
        settings=WORK / "_{paper}_reanalysis/settings/reanalyse.json",
        records=lambda wildcards: study.made_by(
            f"_{wildcards.paper}_reanalysis", "reanalyse", "extract"
        ),
    output:
        WORK / "_{paper}_reanalysis/results.json",
    log:
        WORK / "_{paper}_reanalysis/logs/reanalyse.log",
    conda:
        "../../environment.yml"
    resources:
        mem_mb=2000,
        runtime=20,
    params:
        job=JOB,
    shell:
        "{params.job:q} reanalyse {output:q} {input.settings:q} {input.records:q} 2> {log:q}"


rule draw_paper:
    """Draw the figures of a simulation or a reanalysis."""
    input:
        settings=WORK / "_{part}/settings/draw.json",
        results=WORK / "_{part}/results.json",
    output:
        directory(WORK / "_{part}/figures"),
    log:
        WORK / "_{part}/logs/draw.log",
    conda:
        "../../environment.yml"
    resources:
        mem_mb=2000,
        runtime=30,
    params:
        job=JOB,
    shell:
        "{params.job:q} draw {output:q} {input.settings:q} {input.results:q} 2> {log:q}"
