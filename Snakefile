"""From study files to reports. The settings are in config/config.yaml."""

import sys

# Users' methods, and in a checkout robmix itself, are imported from this folder.
sys.path.insert(0, str(workflow.basedir))

from robmix.pipeline import RULES


configfile: f"{workflow.basedir}/config/config.yaml"


include: RULES


rule all:
    default_target: True
    input:
        rules.outputs.input,
