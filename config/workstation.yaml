# Everything after the quench, from the glasses of up to 24,000 atoms in resources/glasses.

results: results/workstation

materials:
  aSi:
    glasses:
      - resources/glasses/aSi/1728/seed1.xyz.gz
      - resources/glasses/aSi/1728/seed2.xyz.gz
      - resources/glasses/aSi/4096/seed1.xyz.gz
      - resources/glasses/aSi/4096/seed2.xyz.gz
      - resources/glasses/aSi/13824/seed1.xyz.gz
  aSiC:
    glasses:
      - resources/glasses/aSiC/1728/seed1.xyz.gz
      - resources/glasses/aSiC/1728/seed2.xyz.gz
      - resources/glasses/aSiC/4096/seed1.xyz.gz
      - resources/glasses/aSiC/4096/seed2.xyz.gz
      - resources/glasses/aSiC/13824/seed1.xyz.gz
      - resources/glasses/aSiC/13824/seed2.xyz.gz
  aSiO2:
    glasses:
      - resources/glasses/aSiO2_fixed_volume/1536/seed1.xyz.gz
      - resources/glasses/aSiO2_fixed_volume/1536/seed2.xyz.gz
      - resources/glasses/aSiO2_fixed_volume/3000/seed1.xyz.gz
      - resources/glasses/aSiO2_fixed_volume/3000/seed2.xyz.gz
      - resources/glasses/aSiO2_fixed_volume/12288/seed1.xyz.gz
      - resources/glasses/aSiO2_fixed_volume/24000/seed1.xyz.gz
