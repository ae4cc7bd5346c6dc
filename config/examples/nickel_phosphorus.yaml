# A two-element metallic glass: Kob and Andersen's Lennard-Jones mixture, scaled to nickel and
# phosphorus, here as Ni3P. Its force constants come from differences of LAMMPS's forces.

results: results/nickel_phosphorus

materials:
  NiP:
    label: a-Ni₃P
    elements: [Ni, P]
    crystal: config/examples/Ni3P.xyz
    density: 8.9
    pair_style: lj/smooth/linear 5.5
    pair_coeff: # ε in eV, σ in Å
      - Ni Ni 0.0805 2.218
      - Ni P 0.1208 1.774
      - P P 0.0403 1.952
    sizes: [108, 256]
    omega_max: 25
    quench:
      - {ensemble: nvt, temperature: 4000, duration: 6, timestep: 0.003}
      - {ensemble: nvt, temperature: [4000, 700], duration: 3, timestep: 0.003}
      - {ensemble: npt, temperature: [700, 200], duration: 45, timestep: 0.003}
      - {ensemble: npt, temperature: [200, 20], duration: 6, timestep: 0.003}
