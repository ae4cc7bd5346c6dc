from snakemake.utils import min_version

from propagon._config.plan import Plan, plain_errors

min_version("9.0")

# --configfile and --config are laid over config/config.yaml, and checked against the schema.
with plain_errors():
    plan = Plan(config, workflow.basedir, workflow.overwrite_configfiles)
config.update(plan.config)


report: "workflow/report/workflow.rst"


include: "workflow/rules/common.smk"
include: "workflow/rules/glass.smk"
include: "workflow/rules/force_constants.smk"
include: "workflow/rules/vibrations.smk"
include: "workflow/rules/sound.smk"
include: "workflow/rules/datasets.smk"
include: "workflow/rules/figures.smk"


rule all:
    default_target: True
    input:
        expand(FIGURE, figure=FIGURES, ending=["pdf", "png"]),
        expand(DATASET, name=DATASETS),
        rules.claims.output,
