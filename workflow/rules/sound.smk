rule haydock:
    """Lanczos coefficients of the sound waves."""
    input:
        stored("second_order"),
    output:
        stored("haydock"),
    log:
        log_of("haydock"),
    benchmark:
        timing_of("haydock")
    conda:
        ENVIRONMENT
    threads: plan.threads("haydock")
    resources:
        mem_mb=plan.memory("haydock"),
        runtime=plan.runtime("haydock"),
    params:
        omega_max=lambda wildcards: plan.materials[wildcards.material]["omega_max"],
        broadening=config["haydock"]["broadening"],
        directions=config["haydock"]["directions"],
    script:
        "../../scripts/haydock.py"


rule static:
    """Sound speeds, B and A from the static response, for all temperatures."""
    input:
        second=stored("second_order"),
        third=stored("third_order"),
    output:
        stored("static"),
    log:
        log_of("static"),
    benchmark:
        timing_of("static")
    conda:
        ENVIRONMENT
    threads: plan.threads("static")
    resources:
        mem_mb=plan.memory("static"),
        runtime=plan.runtime("static"),
    script:
        "../../scripts/static.py"


rule overlaps:
    """Project the modes on the same waves."""
    input:
        relaxed=stored("relaxed"),
        modes=stored("modes"),
        chains=stored("haydock"),
    output:
        stored("overlaps"),
    log:
        log_of("overlaps"),
    benchmark:
        timing_of("overlaps")
    conda:
        ENVIRONMENT
    threads: plan.threads("overlaps")
    resources:
        mem_mb=plan.memory("overlaps"),
        runtime=plan.runtime("overlaps"),
    script:
        "../../scripts/overlaps.py"


rule peaks:
    """Average the VDSF of one size over its seeds, and fit a Lorentzian to each shell."""
    input:
        chains=every_seed("haydock"),
        overlaps=every_seed("overlaps", dense=True),
    output:
        by_size("peaks"),
    log:
        log_of("peaks", "{material}/{size}"),
    benchmark:
        timing_of("peaks", "{material}/{size}")
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=plan.memory("summary"),
        runtime=plan.runtime("summary"),
    params:
        seeds=plan.seeds,
    script:
        "../../scripts/peaks.py"
