# Everything after the quench: a-SiC and a-SiO2 at the paper's sizes, and a-Si at eight times its
# size.
#   snakemake --cores 2 --resources mem_mb=20000 --configfile config/paper_sizes.yaml

results: results/paper_sizes

materials:
  aSi:
    glasses:
      - resources/glasses/aSi/1728/seed1.xyz.gz
      - resources/glasses/aSi/1728/seed2.xyz.gz
      - resources/glasses/aSi/4096/seed1.xyz.gz
      - resources/glasses/aSi/4096/seed2.xyz.gz
      - resources/glasses/aSi/13824/seed1.xyz.gz
      - resources/glasses/aSi/13824/seed2.xyz.gz
      - resources/glasses/aSi/110592/seed1.xyz.gz
  aSiC:
    glasses:
      - resources/glasses/aSiC/1728/seed1.xyz.gz
      - resources/glasses/aSiC/1728/seed2.xyz.gz
      - resources/glasses/aSiC/4096/seed1.xyz.gz
      - resources/glasses/aSiC/4096/seed2.xyz.gz
      - resources/glasses/aSiC/13824/seed1.xyz.gz
      - resources/glasses/aSiC/13824/seed2.xyz.gz
      - resources/glasses/aSiC/97336/seed1.xyz.gz
  aSiO2:
    glasses:
      - resources/glasses/aSiO2_fixed_volume/1536/seed1.xyz.gz
      - resources/glasses/aSiO2_fixed_volume/1536/seed2.xyz.gz
      - resources/glasses/aSiO2_fixed_volume/3000/seed1.xyz.gz
      - resources/glasses/aSiO2_fixed_volume/3000/seed2.xyz.gz
      - resources/glasses/aSiO2_fixed_volume/12288/seed1.xyz.gz
      - resources/glasses/aSiO2_fixed_volume/139968/seed1.xyz.gz

# Two cells of each glass, so that each one's range can be tested against the other's dynamics.
dynamics:
  glasses: 2

# Above this, packets are quicker than modes.
diagonalise_up_to: 1728
linewidths:
  draws: 4
