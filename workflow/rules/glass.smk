rule quench:
    """Melt and quench a crystal, going on from the last checkpoint, and check the glass."""
    input:
        leg_before,
    output:
        stored("glass"),
    params:
        recipe=plan.recipe_key,
    wildcard_constraints:
        material=plan.names(supplied=False),
    log:
        log_of("quench"),
    benchmark:
        timing_of("quench")
    threads: plan.threads("quench")
    resources:
        mem_mb=plan.memory("quench"),
        runtime=plan.runtime("quench"),
        mem_mb_per_cpu=plan.memory("quench", per_core=True),
        tasks=plan.threads("quench"),
        cpus_per_task=1,
        mpi="mpiexec" if LOCAL else "srun",
    conda:
        ENVIRONMENT
    script:
        "../../scripts/quench.py"


rule quench_leg:
    """Do part of a quench that is longer than the wall-time limit."""
    input:
        leg_before,
    output:
        touch(leg()),
    params:
        recipe=plan.recipe_key,
        legs=plan.legs,
    wildcard_constraints:
        material=plan.names(supplied=False),
    log:
        log_of("quench_leg", f"{SAMPLE}_{{left}}"),
    benchmark:
        timing_of("quench_leg", f"{SAMPLE}_{{left}}")
    threads: plan.threads("quench")
    resources:
        mem_mb=plan.memory("quench"),
        runtime=plan.runtime("quench"),
        mem_mb_per_cpu=plan.memory("quench", per_core=True),
        tasks=plan.threads("quench"),
        cpus_per_task=1,
        mpi="mpiexec" if LOCAL else "srun",
    conda:
        ENVIRONMENT
    script:
        "../../scripts/quench_leg.py"


rule supplied_glass:
    """Read and check a glass that the config names."""
    input:
        plan.supplied_file,
    output:
        stored("glass"),
    params:
        potential=plan.potential_key,
    wildcard_constraints:
        material=plan.names(supplied=True),
    log:
        log_of("supplied_glass"),
    benchmark:
        timing_of("supplied_glass")
    threads: plan.threads("supplied_glass")
    resources:
        mem_mb=plan.memory("supplied_glass"),
        runtime=plan.runtime("supplied_glass"),
    conda:
        ENVIRONMENT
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
    threads: plan.threads("supplied_glass")
    resources:
        mem_mb=plan.memory("supplied_glass"),
        runtime=plan.runtime("supplied_glass"),
    conda:
        ENVIRONMENT
    script:
        "../../scripts/archive_glass.py"


rule archive:
    """Quench only, and write the glasses in the form that resources/glasses holds."""
    input:
        plan.files(rules.archive_glass.output.structure),
