# How small glasses change with the quench rate: that of resources/glasses ("base"), four times
# faster, and four times slower. The last two keep silica's volume fixed to 2600 K and to 300 K.
#   snakemake quench_rates --cores 2 --configfile config/quench_rates.yaml

results: results/quench_rates
seeds: [1, 2, 3]
temperatures: [300]

materials:
  aSi_fast:
    base: aSi
    label: aSi, fast
    sizes: [512]
    quench:
      - {ensemble: nvt, temperature: 5000, duration: 3, timestep: 0.002}
      - {ensemble: nvt, temperature: [5000, 2800], duration: 1, timestep: 0.002}
      - {ensemble: npt, temperature: [2800, 1600], duration: 20, timestep: 0.002}
      - {ensemble: npt, temperature: [1600, 300], duration: 6, timestep: 0.002}
      - {ensemble: npt, temperature: 300, duration: 2, timestep: 0.002}
  aSi_base:
    base: aSi
    label: aSi, base
    sizes: [512]
    quench:
      - {ensemble: nvt, temperature: 5000, duration: 3, timestep: 0.002}
      - {ensemble: nvt, temperature: [5000, 2800], duration: 1, timestep: 0.002}
      - {ensemble: npt, temperature: [2800, 1600], duration: 80, timestep: 0.002}
      - {ensemble: npt, temperature: [1600, 300], duration: 6, timestep: 0.002}
      - {ensemble: npt, temperature: 300, duration: 2, timestep: 0.002}
  aSi_slow:
    base: aSi
    label: aSi, slow
    sizes: [512]
    quench:
      - {ensemble: nvt, temperature: 5000, duration: 3, timestep: 0.002}
      - {ensemble: nvt, temperature: [5000, 2800], duration: 1, timestep: 0.002}
      - {ensemble: npt, temperature: [2800, 1600], duration: 320, timestep: 0.002}
      - {ensemble: npt, temperature: [1600, 300], duration: 6, timestep: 0.002}
      - {ensemble: npt, temperature: 300, duration: 2, timestep: 0.002}
  aSiC_fast:
    base: aSiC
    label: aSiC, fast
    sizes: [512]
    quench:
      - {ensemble: nvt, temperature: 8000, duration: 2, timestep: 0.002}
      - {ensemble: nvt, temperature: [8000, 3400], duration: 1, timestep: 0.002}
      - {ensemble: npt, temperature: [3400, 1800], duration: 6.5, timestep: 0.002}
      - {ensemble: npt, temperature: [1800, 300], duration: 5, timestep: 0.002}
      - {ensemble: npt, temperature: 300, duration: 1, timestep: 0.002}
  aSiC_base:
    base: aSiC
    label: aSiC, base
    sizes: [512]
    quench:
      - {ensemble: nvt, temperature: 8000, duration: 2, timestep: 0.002}
      - {ensemble: nvt, temperature: [8000, 3400], duration: 1, timestep: 0.002}
      - {ensemble: npt, temperature: [3400, 1800], duration: 26, timestep: 0.002}
      - {ensemble: npt, temperature: [1800, 300], duration: 5, timestep: 0.002}
      - {ensemble: npt, temperature: 300, duration: 1, timestep: 0.002}
  aSiC_slow:
    base: aSiC
    label: aSiC, slow
    sizes: [512]
    quench:
      - {ensemble: nvt, temperature: 8000, duration: 2, timestep: 0.002}
      - {ensemble: nvt, temperature: [8000, 3400], duration: 1, timestep: 0.002}
      - {ensemble: npt, temperature: [3400, 1800], duration: 104, timestep: 0.002}
      - {ensemble: npt, temperature: [1800, 300], duration: 5, timestep: 0.002}
      - {ensemble: npt, temperature: 300, duration: 1, timestep: 0.002}
  aSiO2_fast:
    base: aSiO2
    label: aSiO2, fast
    sizes: [648]
    quench:
      - {ensemble: nvt, temperature: 7000, duration: 2, timestep: 0.002}
      - {ensemble: nvt, temperature: [7000, 4200], duration: 1, timestep: 0.002}
      - {ensemble: npt, temperature: [4200, 2600], duration: 5.5, timestep: 0.002}
      - {ensemble: npt, temperature: [2600, 300], duration: 5, timestep: 0.002}
      - {ensemble: npt, temperature: 300, duration: 1, timestep: 0.002}
  aSiO2_base:
    base: aSiO2
    label: aSiO2, base
    sizes: [648]
    quench:
      - {ensemble: nvt, temperature: 7000, duration: 2, timestep: 0.002}
      - {ensemble: nvt, temperature: [7000, 4200], duration: 1, timestep: 0.002}
      - {ensemble: npt, temperature: [4200, 2600], duration: 22, timestep: 0.002}
      - {ensemble: npt, temperature: [2600, 300], duration: 5, timestep: 0.002}
      - {ensemble: npt, temperature: 300, duration: 1, timestep: 0.002}
  aSiO2_slow:
    base: aSiO2
    label: aSiO2, slow
    sizes: [648]
    quench:
      - {ensemble: nvt, temperature: 7000, duration: 2, timestep: 0.002}
      - {ensemble: nvt, temperature: [7000, 4200], duration: 1, timestep: 0.002}
      - {ensemble: npt, temperature: [4200, 2600], duration: 88, timestep: 0.002}
      - {ensemble: npt, temperature: [2600, 300], duration: 5, timestep: 0.002}
      - {ensemble: npt, temperature: 300, duration: 1, timestep: 0.002}
  aSiO2_fixed_volume:
    base: aSiO2
    label: aSiO2, fixed volume to 2600 K
    sizes: [648]
    quench:
      - {ensemble: nvt, temperature: 7000, duration: 2, timestep: 0.002}
      - {ensemble: nvt, temperature: [7000, 4200], duration: 1, timestep: 0.002}
      - {ensemble: nvt, temperature: [4200, 2600], duration: 22, timestep: 0.002}
      - {ensemble: npt, temperature: [2600, 300], duration: 5, timestep: 0.002}
      - {ensemble: npt, temperature: 300, duration: 1, timestep: 0.002}
  aSiO2_fixed_volume_cold:
    base: aSiO2
    label: aSiO2, fixed volume to 300 K
    sizes: [648]
    quench:
      - {ensemble: nvt, temperature: 7000, duration: 2, timestep: 0.002}
      - {ensemble: nvt, temperature: [7000, 4200], duration: 1, timestep: 0.002}
      - {ensemble: nvt, temperature: [4200, 2600], duration: 22, timestep: 0.002}
      - {ensemble: nvt, temperature: [2600, 300], duration: 5, timestep: 0.002}
      - {ensemble: npt, temperature: 300, duration: 5, timestep: 0.002}
