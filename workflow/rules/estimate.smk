rule fit:
    """Run one method on the whole sample and on each group."""
    input:
        study.inputs("fit"),
    output:
        study.path("fit", "{job}.pickle"),
    log:
        study.log("fit"),
    conda:
        "../../environment.yml"
    resources:
        mem_mb=2000,
        runtime=120,
    params:
        job=study.arguments("fit"),
    shell:
        "{params.job:q} {output:q} {input:q} 2> {log:q}"


rule tabulate:
    """Gather an analysis's estimates, tests, notes and flow of records."""
    input:
        study.inputs("tabulate"),
    output:
        study.path("tabulate", "{job}.pickle"),
    log:
        study.log("tabulate"),
    conda:
        "../../environment.yml"
    resources:
        mem_mb=2000,
        runtime=10,
    params:
        job=study.arguments("tabulate"),
    shell:
        "{params.job:q} {output:q} {input:q} 2> {log:q}"
