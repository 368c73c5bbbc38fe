# uv is taken from the PATH, or else installed into .tools.
UV := $(or $(shell command -v uv 2>/dev/null),.tools/bin/uv)
PYTHON ?= python3
PYTEST = $(UV) run --locked pytest -n 3 --dist loadfile --no-loadscope-reorder
PRODUCTION = UVAHA_TEST_DATABASE=postgresql UVAHA_TEST_BROKER=mosquitto

.PHONY: demo test lint benchmark fuzz

demo: | $(UV)
	$(UV) run --locked --no-dev uvaha demo $(ARGS)

# Idle BLAS threads spin, in each of the hundreds of processes that the tests start.
test: export OPENBLAS_NUM_THREADS = 1
test: | $(UV)
	$(UV) run --locked python -m tests.support.warm
	$(PYTEST) $(ARGS)
	$(if $(ARGS),,$(PRODUCTION) $(PYTEST) tests/web/test_order_path.py tests/web/security/test_fuzzing.py tests/control)

lint: | $(UV)
	$(UV) run --locked ruff check .
	$(UV) run --locked ruff format --check .
	$(UV) run --locked mypy
	$(UV) run --locked lint-imports

benchmark: | $(UV)
	$(UV) run --locked --group benchmark python -m benchmarks $(ARGS)

fuzz: | $(UV)
	UVAHA_FUZZ_EXAMPLES=100 UVAHA_TEST_DATABASE=postgresql $(UV) run --locked pytest tests/web/security/test_fuzzing.py
	$(UV) run --locked --group fuzz python -m tests.fuzz.frames -max_len=300 -max_total_time=60 $(ARGS)

.tools/bin/uv:
	$(PYTHON) -m venv .tools
	.tools/bin/python -m pip install --quiet uv
