# Stillinger-Weber silicon. With no omega_p, the Ioffe-Regel limit is taken.

results: results/stillinger_weber

materials:
  swSi:
    label: a-Si (SW)
    elements: [Si]
    crystal: diamond
    density: 2.33
    pair_style: sw
    potential: Si.sw
    sizes: [216, 512]
    omega_max: 45
    quench:
      - {ensemble: nvt, temperature: 4500, duration: 4, timestep: 0.002}
      - {ensemble: nvt, temperature: [4500, 1500], duration: 2, timestep: 0.002}
      - {ensemble: npt, temperature: [1500, 800], duration: 60, timestep: 0.002}
      - {ensemble: npt, temperature: [800, 300], duration: 5, timestep: 0.002}
