rule quench:
    """Melt and quench a crystal, going on from the last checkpoint, and check the glass."""
    input:
        leg_before,
    output:
        stored("glass"),
    log:
        log_of("quench"),
    benchmark:
        timing_of("quench")
    wildcard_constraints:
        material=plan.names(supplied=False),
    conda:
        ENVIRONMENT
    threads: plan.threads("quench")
    resources:
        mem_mb=plan.memory("quench"),
        runtime=plan.runtime("quench"),
        mem_mb_per_cpu=plan.memory("quench", per_core=True),
        tasks=plan.threads("quench"),
        cpus_per_task=1,
        mpi=mpi_starter,
    params:
        recipe=plan.recipe_key,
    script:
        "../../scripts/quench.py"


rule quench_leg:
    """Do part of a quench that is longer than the wall-time limit."""
    input:
        leg_before,
    output:
        touch(leg()),
    log:
        log_of("quench_leg", f"{SAMPLE}_{{left}}"),
    benchmark:
        timing_of("quench_leg", f"{SAMPLE}_{{left}}")
    wildcard_constraints:
        material=plan.names(supplied=False),
    conda:
        ENVIRONMENT
    threads: plan.threads("quench")
    resources:
        mem_mb=plan.memory("quench"),
        runtime=plan.runtime("quench"),
        mem_mb_per_cpu=plan.memory("quench", per_core=True),
        tasks=plan.threads("quench"),
        cpus_per_task=1,
        mpi=mpi_starter,
    params:
        recipe=plan.recipe_key,
        legs=plan.legs,
    script:
        "../../scripts/quench_leg.py"


rule supplied_glass:
    """Read and check a glass that the config names."""
    input:
        plan.supplied_file,
    output:
        stored("glass"),
    log:
        log_of("supplied_glass"),
    benchmark:
        timing_of("supplied_glass")
    wildcard_constraints:
        material=plan.names(supplied=True),
    conda:
        ENVIRONMENT
    threads: plan.threads("supplied_glass")
    resources:
        mem_mb=plan.memory("supplied_glass"),
        runtime=plan.runtime("supplied_glass"),
    params:
        potential=plan.potential_key,
    script:
        "../../scripts/supplied_glass.py"


rule archive_glass:
    """Write a glass as compressed extended XYZ, with its recipe and checks beside it."""
    input:
        stored("glass"),
    output:
        structure=f"{RESULTS}/archive/{SAMPLE}.xyz.gz",
        provenance=f"{RESULTS}/archive/{SAMPLE}.json",
    log:
        log_of("archive_glass"),
    benchmark:
        timing_of("archive_glass")
    conda:
        ENVIRONMENT
    threads: plan.threads("supplied_glass")
    resources:
        mem_mb=plan.memory("supplied_glass"),
        runtime=plan.runtime("supplied_glass"),
    script:
        "../../scripts/archive_glass.py"


rule archive:
    """Quench only, and write the glasses in the form that resources/glasses holds."""
    input:
        plan.files(rules.archive_glass.output.structure),
