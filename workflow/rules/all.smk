"""The whole workflow. The Snakefiles of robmix 0.1 include these five files themselves."""


report: "../report/workflow.rst"


include: "common.smk"
include: "data.smk"
include: "fit.smk"
include: "summarise.smk"
include: "report.smk"


rule outputs:
    """The raw outputs and the reports."""
    input:
        rules.fits.input,
        run.report_files(),
        rules.render_index.output,
