PYTHON ?= python3
BIN := .venv/bin

# Nodes started from here do not look for other machines.
export ROS_AUTOMATIC_DISCOVERY_RANGE ?= LOCALHOST
ifeq ($(ROS_DISTRO),humble)
export ROS_LOCALHOST_ONLY = 1
endif

.PHONY: setup demo test lint bench gate

setup: .venv/installed

# A sourced ROS 2 is used if there is one, else the pinned wheels where they exist. COLCON_IGNORE
# keeps colcon out of the environment.
.venv/installed: setup.py
	@if $(PYTHON) -c "import rclpy" 2>/dev/null; then \
		echo "Using the sourced ROS 2"; \
		$(PYTHON) -m venv --system-site-packages .venv && $(BIN)/pip install -q -e ".[test]"; \
	else \
		echo "Installing into .venv"; \
		$(PYTHON) -m venv .venv && { $(BIN)/pip install -q -e ".[test,ros]" || { \
			echo "The ROS 2 wheels did not install; going on without them"; \
			$(BIN)/pip install -q -e ".[test]"; }; }; \
	fi
	@touch .venv/COLCON_IGNORE $@

demo: setup
	@if $(BIN)/python -c "import rclpy" 2>/dev/null; then \
		$(BIN)/field-recovery mesh $(ARGS); \
	else \
		echo "No ROS 2 is sourced and it has no wheels for this platform: running the simulator."; \
		$(BIN)/field-recovery simulate $(ARGS); \
	fi

# Each worker has a ROS domain of its own. WORKERS=0 runs the tests in one process.
WORKERS ?= 2
test: setup
	$(BIN)/python -m pytest -n $(WORKERS) --dist worksteal $(ARGS)

lint: setup
	$(BIN)/pip install -q -e ".[lint]"
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

bench: setup
	$(BIN)/pip install -q -e ".[bench]"
	$(BIN)/python -m benchmarks $(ARGS)

gate: setup
	OPENBLAS_NUM_THREADS=1 $(BIN)/python -m benchmarks.gate $(ARGS)

# Opt-in, as root. GAZEBO_CLASSIC_ROOT is a Debian 11 folder with Gazebo Classic 11, made by:
#   debootstrap --variant=minbase bullseye FOLDER
#   chroot FOLDER apt-get install -y --no-install-recommends gazebo gazebo-plugin-base
.PHONY: test-gazebo
test-gazebo: setup
	@test -n "$$GAZEBO_CLASSIC_ROOT" || { echo "Set GAZEBO_CLASSIC_ROOT; see docs/gazebo.md"; exit 2; }
	unshare --net sh -c 'ip link set lo up && exec "$$@"' sh \
		$(BIN)/python -m pytest test/gazebo_classic $(ARGS)

# Opt-in; docs/architecture.md says what they do. The first needs root, iproute2 and nftables.
.PHONY: test-network test-endurance
test-network: setup
	FIELD_RECOVERY_NETWORK=1 $(BIN)/python -m pytest -s test/system/test_network.py $(ARGS)

FIELD_RECOVERY_ENDURANCE_MINUTES ?= 20
test-endurance: setup
	FIELD_RECOVERY_ENDURANCE_MINUTES=$(FIELD_RECOVERY_ENDURANCE_MINUTES) \
		$(BIN)/python -m pytest -s test/system/test_endurance.py $(ARGS)
