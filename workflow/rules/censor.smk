rule censor:
    """Turn a survey's codes into samples with a design, counting every row."""
    input:
        study.inputs("censor"),
    output:
        study.path("censor", "{job}.pickle"),
    log:
        study.log("censor"),
    conda:
        "../../environment.yml"
    resources:
        mem_mb=2000,
        runtime=10,
    params:
        job=study.arguments("censor"),
    shell:
        "{params.job:q} {output:q} {input:q} 2> {log:q}"
