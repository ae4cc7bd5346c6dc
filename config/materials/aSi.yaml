label: a-Si
elements: [Si]
crystal: diamond
density: 2.31
pair_style: tersoff
# Tersoff's 1989 silicon. LAMMPS's Si.tersoff is an earlier set, whose melt boils at zero pressure.
potential: SiC.tersoff
quench:
  - {ensemble: nvt, temperature: 5000, duration: 3, timestep: 0.002}
  - {ensemble: nvt, temperature: [5000, 2800], duration: 1, timestep: 0.002}
  - {ensemble: npt, temperature: [2800, 1600], duration: 20, timestep: 0.002}
  - {ensemble: npt, temperature: [1600, 300], duration: 6, timestep: 0.002}
  - {ensemble: npt, temperature: 300, duration: 2, timestep: 0.002}
omega_p: 18.85 # 3 THz
films: [520, 10000]
paper:
  density: 2.275
  crossover: none
  levels_off: about 100 µm
  levels_off_nm: [10000, 1000000]
  propagons_matter: true
