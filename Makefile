PYTHON ?= python3
BIN := $(CURDIR)/.venv/bin
export PATH := $(BIN):$(PATH)

.PHONY: figures test lint benchmark

figures: .venv/ready
	snakemake --cores all

test: .venv/ready
	pytest

lint: .venv/ready
	ruff check .
	ruff format --check .
	mypy
	snakefmt --check Snakefile workflow
	snakemake --lint

benchmark: .venv/ready
	python -m benchmarks

.venv/ready: envs/requirements.txt pyproject.toml
	test -x .venv/bin/pip || $(PYTHON) -m venv .venv
	.venv/bin/python -m pip install --quiet -r envs/requirements.txt
	.venv/bin/python -m pip install --quiet --no-deps --editable .
	touch $@
