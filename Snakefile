"""From study files to reports. The settings are in config/config.yaml."""

import sys

# Users' methods, and in a checkout robmix itself, are imported from this folder.
sys.path.insert(0, str(workflow.basedir))

from robmix._study.layout import SHIPPED


configfile: f"{workflow.basedir}/config/config.yaml"


report: str(SHIPPED / "workflow/report/workflow.rst")


include: str(SHIPPED / "workflow/rules/common.smk")
include: str(SHIPPED / "workflow/rules/data.smk")
include: str(SHIPPED / "workflow/rules/fit.smk")
include: str(SHIPPED / "workflow/rules/summarise.smk")
include: str(SHIPPED / "workflow/rules/report.smk")


rule all:
    default_target: True
    input:
        rules.fits.input,
        run.report_files(),
        rules.render_index.output,
