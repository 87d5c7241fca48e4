rule simulate:
    """Repeat a source paper's simulation."""
    input:
        study.inputs("simulate"),
    output:
        study.path("simulate", "{job}.pickle"),
    log:
        study.log("simulate"),
    conda:
        "../../environment.yml"
    priority: 1
    resources:
        mem_mb=2000,
        runtime=20,
    params:
        job=study.arguments("simulate"),
    shell:
        "{params.job:q} {output:q} {input:q} 2> {log:q}"


rule reanalyse:
    """Rebuild a source paper's tables and figures from its survey."""
    input:
        study.inputs("reanalyse"),
    output:
        study.path("reanalyse", "{job}.pickle"),
    log:
        study.log("reanalyse"),
    conda:
        "../../environment.yml"
    resources:
        mem_mb=2000,
        runtime=20,
    params:
        job=study.arguments("reanalyse"),
    shell:
        "{params.job:q} {output:q} {input:q} 2> {log:q}"
