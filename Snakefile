"""durata: from raw survey files to a report. docs/architecture.md describes the stages."""

from durata.pipeline.workflow import Study

study = Study.of(workflow)


report: "workflow/report/workflow.rst"


localrules:
    all,


rule all:
    input:
        str(study.target),
    default_target: True


include: "workflow/rules/extract.smk"
include: "workflow/rules/censor.smk"
include: "workflow/rules/estimate.smk"
include: "workflow/rules/papers.smk"
include: "workflow/rules/report.smk"


onstart:
    study.forget_failures()


onerror:
    study.salvage()
