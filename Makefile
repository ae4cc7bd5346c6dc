BIN := $(CURDIR)/.venv/bin
export PATH := $(BIN):$(PATH)

.PHONY: published figures test lint benchmark docs

figures: .venv/ready
	snakemake --cores all --scheduler greedy

# The manual's figures and tables, from the datasets that ship in resources/published.
published: .venv/ready
	python tools/published.py

# A file stays with one worker, so that the workflow's tests share one run.
test: .venv/ready .venv/nep
	OMP_NUM_THREADS=1 pytest --numprocesses 2 --dist loadfile

lint: .venv/ready
	ruff check .
	ruff format --check .
	mypy
	snakefmt --check Snakefile workflow
	snakemake --lint

benchmark: .venv/ready
	python -m benchmarks

# A broken link or equation is an error.
docs: .venv-docs/ready
	.venv-docs/bin/sphinx-build --quiet --fresh-env --fail-on-warning --nitpicky --conf-dir docs . site
	@echo "Open site/README.html in a browser."

.venv/ready: envs/requirements.txt pyproject.toml
	@PYTHON='$(PYTHON)' sh tools/make_venv.sh .venv
	.venv/bin/python -m pip install --quiet -r envs/requirements.txt
	.venv/bin/python -m pip install --quiet --no-deps --editable .
	.venv/bin/python -m compileall -q src
	touch $@

# Without a C++ compiler the tests of NEP models are skipped, except in CI.
.venv/nep: envs/requirements-nep.txt .venv/ready
	.venv/bin/python -m pip install --quiet -r $< && touch $@ || test -z "$$CI"

.venv-docs/ready: envs/requirements-docs.txt
	@PYTHON='$(PYTHON)' sh tools/make_venv.sh .venv-docs
	.venv-docs/bin/python -m pip install --quiet -r $<
	touch $@
