# Everything after the quench, from the large glasses in resources/glasses.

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
      - resources/glasses/aSiO2/1536/seed1.xyz.gz
      - resources/glasses/aSiO2/1536/seed2.xyz.gz
      - resources/glasses/aSiO2/3000/seed1.xyz.gz
      - resources/glasses/aSiO2/3000/seed2.xyz.gz
      - resources/glasses/aSiO2/12288/seed1.xyz.gz
      - resources/glasses/aSiO2/24000/seed1.xyz.gz
