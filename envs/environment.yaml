# conda env create -f envs/environment.yaml && conda activate propagon && pip install --no-deps .
name: propagon
channels: [conda-forge, bioconda, nodefaults]
dependencies:
  - python >=3.11
  - ase >=3.24
  - jsonschema >=4.18
  - lammps >=2025.07.22
  - matplotlib-base >=3.8
  - mpich
  - netcdf4 >=1.7
  - numba >=0.60
  - numpy >=2.0
  - pandas >=2.1
  - psutil >=5.9
  - pyyaml >=6.0
  - scipy >=1.13
  - snakemake-minimal >=9.0
  - snakemake-executor-plugin-slurm >=2.0
  - threadpoolctl >=3.5
  - tqdm >=4.66
  - xarray >=2024.10
  - pip
  - pip:
      - vesin >=0.6
