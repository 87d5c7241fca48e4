rule synthesize:
    """Generate a synthetic survey in the real one's format."""
    input:
        study.inputs("synthesize"),
    output:
        study.path("synthesize", "{job}"),
    log:
        study.log("synthesize"),
    conda:
        "../../environment.yml"
    resources:
        mem_mb=1000,
        runtime=5,
    params:
        job=study.arguments("synthesize"),
    shell:
        "{params.job:q} {output:q} {input:q} 2> {log:q}"


rule extract:
    """Read the columns that an analysis needs from one file."""
    input:
        study.inputs("extract"),
    output:
        study.path("extract", "{job}.pickle"),
    log:
        study.log("extract"),
    conda:
        "../../environment.yml"
    resources:
        mem_mb=2000,
        runtime=30,
    params:
        job=study.arguments("extract"),
    shell:
        "{params.job:q} {output:q} {input:q} 2> {log:q}"
