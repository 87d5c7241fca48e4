rule draw:
    """Draw the figures of one analysis."""
    input:
        settings=WORK / "{analysis}/settings/draw.json",
        results=WORK / "{analysis}/results.json",
    output:
        directory(WORK / "{analysis}/figures"),
    log:
        WORK / "{analysis}/logs/draw.log",
    conda:
        "../../environment.yml"
    resources:
        mem_mb=2000,
        runtime=30,
    params:
        job=JOB,
    shell:
        "{params.job:q} draw {output:q} {input.settings:q} {input.results:q} 2> {log:q}"


rule publish:
    """Write the tables, figures and pages into the result folder."""
    input:
        settings=WORK / "_report/settings/publish.json",
        results=[WORK / job.folder / "results.json" for job in study.plan.parts.values()],
        figures=[WORK / job.folder / "figures" for job in study.plan.parts.values()],
    output:
        receipt=WORK / "_report/receipt.json",
        page=report(WORK / "_report/report.html", category="Report", labels={"file": "report.html"}),
        estimates=report(
            WORK / "_report/estimates.csv", category="Tables", labels={"file": "estimates.csv"}
        ),
        tests=report(WORK / "_report/tests.csv", category="Tables", labels={"file": "tests.csv"}),
    log:
        WORK / "_report/logs/publish.log",
    conda:
        "../../environment.yml"
    resources:
        mem_mb=2000,
        runtime=15,
    params:
        job=JOB,
    shell:
        "{params.job:q} publish {output.receipt:q} {input.settings:q} {input.results:q} {input.figures:q} 2> {log:q}"
