# The paper's runs, for a cluster: see docs/cluster.md. Stages marked "ours" fill in what the
# paper does not state; docs/methods.md gives the reasons.

results: results/paper

materials:
  aSi:
    sizes: [1728, 4096, 8000, 13824]
    seeds: [1, 2, 3, 4, 5, 6, 7, 8, 9, 10]
    quench:
      - {ensemble: nvt, temperature: 6000, duration: 50, timestep: 0.0005} # duration ours
      # 6000 K to 300 K in 22 ns, at one rate. The volume is ours: fixed until the melt is cool.
      - {ensemble: nvt, temperature: [6000, 3150], duration: 11000, timestep: 0.0005}
      - {ensemble: npt, temperature: [3150, 300], duration: 11000, timestep: 0.0005}
      - {ensemble: nve, duration: 10000, timestep: 0.0005}
  aSiC:
    sizes:
      - 1728
      - 4096
      - {atoms: 13824, seeds: [1, 2, 3, 4, 5, 6, 7, 8, 9, 10]} # Fig. 6
      - 97336
    seeds: [1, 2, 3, 4]
    quench:
      - {ensemble: npt, temperature: [300, 4000], duration: 100, timestep: 0.001} # duration ours
      - {ensemble: npt, temperature: 4000, duration: 100, timestep: 0.001} # duration ours
      - {ensemble: npt, temperature: [4000, 500], duration: 400, timestep: 0.001}
      - {ensemble: nve, duration: 80, timestep: 0.001}
  aSiO2:
    sizes: [1536, 3000, 12288, 139968]
    seeds: [1, 2, 3, 4]
    quench:
      - {ensemble: nvt, temperature: 7000, duration: 50, timestep: 0.001} # duration ours
      # 7000 K to 500 K in 10 ns. The volume is ours: fixed until the glass is cold.
      - {ensemble: nvt, temperature: [7000, 500], duration: 10000, timestep: 0.001}
      - {ensemble: npt, temperature: 500, duration: 400, timestep: 0.001}
      - {ensemble: nve, duration: 100, timestep: 0.001}

temperatures: [20, 30, 40, 50, 70, 100, 150, 200, 300, 400, 500, 700]
diagonalise_up_to: 13824
haydock:
  broadening: 0.03
  directions: 6
checkpoint_steps: 20000

mpi:
  ranks:
    - {from_atoms: 1000, ranks: 8}
    - {from_atoms: 4000, ranks: 16}
    - {from_atoms: 10000, ranks: 32}
    - {from_atoms: 90000, ranks: 128}
