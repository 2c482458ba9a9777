PYTHON ?= python3
BIN := .venv/bin
# Three for two cores, since many tests wait for a server.
PYTEST := $(BIN)/pytest --numprocesses 3 --dist loadfile --no-loadscope-reorder
STUDIES := counts steps patients seated gait_fit sampling activity intensity measures rest nights alerts real_lives wear_or_decline cohorts trials late_nudges
BENCHMARKS := signal_stage behaviour_stage storage rest files export_memory start_up patients embedded pipeline peers memory worker_memory recovery fairness kafka_fairness google_health
# The options of `python -m benchmarks.pipeline`.
PIPELINE := --scenarios all

.PHONY: demo kernels test lint validate bench chaos fuzz cluster

demo: .venv/runtime  ## The service with simulated patients
	$(BIN)/actistream demo

kernels: .venv/dev  ## Once, or each test process would compile its own
	$(BIN)/actistream compile

test: kernels  ## All but the slowest tests; those that lack a tool skip and name it
	$(PYTEST) -m "not chaos and not fuzz" $(ARGS)

lint: .venv/dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

validate: .venv/dev  ## Every accuracy figure; needs ACTISTREAM_TEST_DATA
	set -e; for study in $(STUDIES); do $(BIN)/python -m validation.$$study; done
	PYTHONPATH=deploy:tests $(BIN)/python -m support.fhir.hapi

bench: kernels $(if $(filter pipeline,$(BENCHMARKS)),.venv/quix/installed)  ## Every speed figure; choose with BENCHMARKS=...
	set -e; for name in $(BENCHMARKS); do \
		PYTHONPATH=deploy:tests $(BIN)/python -m benchmarks.$$name $$([ $$name != pipeline ] || echo $(PIPELINE)); \
	done

chaos: kernels  ## Over 150 faults on real Kafka and PostgreSQL; ARGS=--once for each kind once
	PYTHONPATH=deploy:tests $(BIN)/python -m support.chaos $(ARGS)
	$(if $(ARGS),,$(PYTEST) -m chaos tests/streams/cluster)

fuzz: kernels  ## A million malformed records, long live streams, and generated requests to every route
	PYTHONPATH=tests $(BIN)/python -m fuzzing.campaign $(ARGS)
	$(if $(ARGS),,PYTHONPATH=tests $(BIN)/python -m support.live_twins 0 5)
	$(if $(ARGS),,$(PYTEST) -m fuzz tests/streams/web)

cluster: .venv/dev  ## The services of docker-compose.yml as local processes
	PYTHONPATH=deploy $(BIN)/python -m local.cluster

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.exit("actistream needs Python 3.11 or newer: make PYTHON=python3.11" if sys.version_info < (3, 11) else 0)'
	$(PYTHON) -m venv .venv

.venv/runtime: pyproject.toml constraints.txt | $(BIN)/python
	$(BIN)/python -m pip install --quiet --constraint constraints.txt --editable .
	@touch $@

.venv/dev: pyproject.toml constraints.txt | $(BIN)/python
	$(BIN)/python -m pip install --quiet --constraint constraints.txt --editable '.[dev]'
	@touch $@ .venv/runtime

# Quix Streams needs an older pydantic than constraints.txt has.
.venv/quix/installed: benchmarks/quix-requirements.txt | $(BIN)/python
	$(PYTHON) -m venv .venv/quix
	.venv/quix/bin/python -m pip install --quiet --requirement $<
	@touch $@
