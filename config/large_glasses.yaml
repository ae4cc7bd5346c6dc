# The quenches behind resources/glasses. Most steps are spent across the glass transition.
#   snakemake archive --cores 2 --configfile config/large_glasses.yaml

results: results/large_glasses

materials:
  aSi:
    sizes:
      - 1728
      - 4096
      - {atoms: 13824, seeds: [1, 2, 3]}
      - {atoms: 110592, seeds: [1], md_forces: built-in}
    quench:
      - {ensemble: nvt, temperature: 5000, duration: 3, timestep: 0.002}
      - {ensemble: nvt, temperature: [5000, 2800], duration: 1, timestep: 0.002}
      - {ensemble: npt, temperature: [2800, 1600], duration: 80, timestep: 0.002}
      - {ensemble: npt, temperature: [1600, 300], duration: 6, timestep: 0.002}
      - {ensemble: npt, temperature: 300, duration: 2, timestep: 0.002}
  aSiC:
    sizes: [1728, 4096, 13824, {atoms: 97336, seeds: [1], md_forces: built-in}]
    quench:
      - {ensemble: nvt, temperature: 8000, duration: 2, timestep: 0.002}
      - {ensemble: nvt, temperature: [8000, 3400], duration: 1, timestep: 0.002}
      - {ensemble: npt, temperature: [3400, 1800], duration: 26, timestep: 0.002}
      - {ensemble: npt, temperature: [1800, 300], duration: 5, timestep: 0.002}
      - {ensemble: npt, temperature: 300, duration: 1, timestep: 0.002}
  # Cooled at the crystal's volume, which ends nearer the paper's density.
  aSiO2_fixed_volume:
    base: aSiO2
    sizes:
      - 1536
      - {atoms: 3000, md_forces: built-in}
      - {atoms: 12288, seeds: [1], md_forces: built-in}
      - {atoms: 24000, seeds: [1], md_forces: built-in}
      - {atoms: 139968, seeds: [1], md_forces: built-in}
    quench:
      - {ensemble: nvt, temperature: 7000, duration: 2, timestep: 0.002}
      - {ensemble: nvt, temperature: [7000, 4200], duration: 1, timestep: 0.002}
      - {ensemble: nvt, temperature: [4200, 2600], duration: 22, timestep: 0.002}
      - {ensemble: nvt, temperature: [2600, 300], duration: 5, timestep: 0.002}
      - {ensemble: npt, temperature: 300, duration: 5, timestep: 0.002}
  # Cooled at zero pressure. No config here uses these.
  aSiO2:
    sizes: [1536, 3000, {atoms: 12288, seeds: [1]}, {atoms: 24000, seeds: [1]}]
    quench:
      - {ensemble: nvt, temperature: 7000, duration: 2, timestep: 0.002}
      - {ensemble: nvt, temperature: [7000, 4200], duration: 1, timestep: 0.002}
      - {ensemble: npt, temperature: [4200, 2600], duration: 22, timestep: 0.002}
      - {ensemble: npt, temperature: [2600, 300], duration: 5, timestep: 0.002}
      - {ensemble: npt, temperature: 300, duration: 1, timestep: 0.002}
