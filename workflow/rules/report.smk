rule draw:
    """Draw the figures of one analysis, or of one part of a paper."""
    input:
        study.inputs("draw"),
    output:
        study.path("draw", "{job}.pickle"),
    log:
        study.log("draw"),
    conda:
        "../../environment.yml"
    resources:
        mem_mb=2000,
        runtime=30,
    params:
        job=study.arguments("draw"),
    shell:
        "{params.job:q} {output:q} {input:q} 2> {log:q}"


rule publish:
    """Write the tables, figures and page into the result folder."""
    input:
        study.inputs("publish"),
    output:
        receipt=study.path("publish", "{job}", "receipt"),
        page=report(
            study.path("publish", "{job}", "report.html"),
            category="Report",
            labels={"file": "report.html"},
        ),
        estimates=report(
            study.path("publish", "{job}", "estimates.csv"),
            category="Tables",
            labels={"file": "estimates.csv"},
        ),
        tests=report(
            study.path("publish", "{job}", "tests.csv"),
            category="Tables",
            labels={"file": "tests.csv"},
        ),
    log:
        study.log("publish"),
    conda:
        "../../environment.yml"
    resources:
        mem_mb=2000,
        runtime=15,
    params:
        job=study.arguments("publish"),
    shell:
        "{params.job:q} {output.receipt:q} {input:q} 2> {log:q}"
