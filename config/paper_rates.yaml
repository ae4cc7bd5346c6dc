# Everything after the quench, from the glasses that were cooled at the paper's rates.
#   snakemake --cores 2 --configfile config/paper_rates.yaml

results: results/paper_rates

materials:
  aSi:
    label: slow a-Si
    glasses:
      - resources/glasses/aSi_slow/1728/seed1.xyz.gz
      - resources/glasses/aSi_slow/13824/seed1.xyz.gz
  aSiC:
    label: slow a-SiC
    glasses:
      - resources/glasses/aSiC_slow/1728/seed1.xyz.gz
      - resources/glasses/aSiC_slow/13824/seed1.xyz.gz
      - resources/glasses/aSiC_slow/13824/seed2.xyz.gz
  aSiO2:
    label: slow a-SiO₂
    glasses:
      - resources/glasses/aSiO2_slow/1536/seed1.xyz.gz
      - resources/glasses/aSiO2_slow/3000/seed1.xyz.gz

# Above this, packets are quicker than modes.
diagonalise_up_to: 1728
linewidths:
  draws: 4
