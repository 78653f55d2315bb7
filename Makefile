PREFIX ?= $(HOME)/.local
TARGET := $(abspath $(or $(CARGO_TARGET_DIR),target))
VENV := $(TARGET)/venv
SERVERS := $(TARGET)/servers
# The environment's tools first, for CMake and maturin.
TOOLS := PATH="$(VENV)/bin:$$PATH"
VERSION := $(shell sed -n 's/^version = "\(.*\)"/\1/p' Cargo.toml)
RELEASE := h5q-$(VERSION)-$(shell uname -m)-$(shell uname -s | tr A-Z a-z)
SCALE ?= 1
ROUNDS ?= 3
SUITES ?= local values rows slow remote index formats audit
SECONDS_EACH ?= 900

.PHONY: build quick demo install test test-rust test-python test-program servers compat lint wheel package test-package dist bench growth fuzz
.NOTPARALLEL:

build:
	@tools/need.sh hdf5
	cargo build --release -p h5q

# The demo and the tests take this program, which is built several times as fast as the optimised one.
quick:
	@tools/need.sh hdf5
	cargo build -p h5q

demo: quick
	@rm -rf "$(TARGET)/demo" && mkdir "$(TARGET)/demo"
	@cd "$(TARGET)/demo" && PATH="$(TARGET)/debug:$$PATH" sh -e "$(CURDIR)/tools/demo.sh"

# $(call place,FROM,TO) copies the program. h5q 0.2 installed its shipped plugins as files, which would hide those in it.
define place
	umask 022 && mkdir -p "$(2)/bin" "$(2)/lib/h5q/plugins"
	install -m 755 "$(1)/h5q" "$(2)/bin"
	for plugin in units time geo nwb; do rm -f "$(2)/lib/h5q/plugins/libh5q_$$plugin.so" "$(2)/lib/h5q/plugins/libh5q_$$plugin.dylib"; done
endef

install: build
	$(call place,$(TARGET)/release,$(DESTDIR)$(patsubst ~/%,$(HOME)/%,$(PREFIX)))

test: test-rust test-python

test-rust:
	@tools/need.sh hdf5
	cargo test --workspace

# The tests of the command get the native program, since the package's would start Python for each call.
test-python: test-program test-package servers
	H5Q="$(TARGET)/debug/h5q" PATH="$(VENV)/bin:$$PATH:$(SERVERS)/conda/bin:$(SERVERS)/node_modules/.bin" \
		pytest -q -n auto --maxprocesses 4 --dist loadfile

# With these options Cargo picks the features that `cargo test` does, and so builds nothing twice.
test-program:
	@tools/need.sh hdf5
	cargo build --workspace --bins --examples

servers:
	@tools/servers.sh "$(SERVERS)"

compat: test-program test-package
	$(TOOLS) python -m tools.compat "$(TARGET)" $(CHECKS)

lint: $(VENV)/ready
	@tools/need.sh hdf5
	for crate in . python fuzz benches/peers; do (cd $$crate && cargo fmt --check) || exit; done
	cargo clippy --workspace --all-targets -- -D warnings
	cargo clippy -p h5q --no-default-features -- -D warnings
	for crate in python fuzz benches/peers; do \
		(cd $$crate && cargo clippy --all-targets --target-dir "$(TARGET)" -- -D warnings) || exit; done
	$(TOOLS) python tools/module_circles.py
	$(TOOLS) python tools/licences.py . python
	$(TOOLS) ruff format --check
	$(TOOLS) ruff check
	$(TOOLS) mypy

$(VENV)/ready: tools/requirements.txt
	@tools/need.sh python
	python3 -m venv "$(VENV)"
	"$(VENV)/bin/pip" install --quiet -r tools/requirements.txt
	@touch "$@"

INSTALL_WHEEL := "$(VENV)/bin/pip" install --quiet --force-reinstall --no-deps

wheel: $(VENV)/ready
	@rm -rf "$(TARGET)/wheels"
	cd python && $(TOOLS) maturin build --release --target-dir "$(TARGET)/static" --out "$(TARGET)/wheels"

package: wheel
	$(INSTALL_WHEEL) "$(TARGET)"/wheels/*.whl

# The tests' wheel is not optimised and uses the system's libhdf5, since building either takes longer than the tests do.
test-package: $(VENV)/ready
	@tools/need.sh hdf5
	@rm -rf "$(TARGET)/test-wheel"
	cd python && $(TOOLS) maturin build --profile dev --features system --auditwheel skip --compression-method stored \
		--target-dir "$(TARGET)" --out "$(TARGET)/test-wheel"
	$(INSTALL_WHEEL) "$(TARGET)"/test-wheel/*.whl

# On Linux, Zig links against an old glibc, so that the archive and the wheel run on clusters.
GLIBC := 2.28
HOST = $(shell rustc --print host-tuple)
IS_LINUX := $(filter Linux,$(shell uname -s))

# Zig cannot compile libdeflate's 512-bit checksums for a plain x86-64.
dist: export CFLAGS += -DLIBDEFLATE_ASSEMBLER_DOES_NOT_SUPPORT_AVX512VNNI -DLIBDEFLATE_ASSEMBLER_DOES_NOT_SUPPORT_VPCLMULQDQ
dist: $(VENV)/ready
	$(if $(IS_LINUX),"$(VENV)/bin/pip" install --quiet cargo-zigbuild "ziglang==0.14.*")
	@rm -rf "$(TARGET)/$(RELEASE)" "$(TARGET)/portable/wheels"
	cd python && $(TOOLS) maturin build --release --target-dir "$(TARGET)/portable" --out "$(TARGET)/portable/wheels" \
		$(if $(IS_LINUX),--zig --compatibility manylinux_$(subst .,_,$(GLIBC)))
	$(TOOLS) CARGO_PROFILE_RELEASE_STRIP=true cargo $(if $(IS_LINUX),zigbuild,build) --release -p h5q --features h5q/static \
		--target $(HOST)$(if $(IS_LINUX),.$(GLIBC)) --target-dir "$(TARGET)/portable"
	$(call place,$(TARGET)/portable/$(HOST)/release,$(TARGET)/$(RELEASE))
	$(if $(IS_LINUX),"$(VENV)/bin/python" tools/glibc_versions.py $(GLIBC) "$(TARGET)/$(RELEASE)" "$(TARGET)"/portable/wheels/*.whl)
	"$(VENV)/bin/python" tools/archive.py "$(TARGET)/$(RELEASE)" dist
	cp "$(TARGET)"/portable/wheels/*.whl dist

# The suite `others` also needs the Python package and the Rust peers.
bench: build $(if $(filter others,$(SUITES)),package,$(VENV)/ready) $(TARGET)/s3fs/ready
	@tools/need.sh h5dump
	$(if $(filter others,$(SUITES)),cd benches/peers && cargo build --release --target-dir "$(TARGET)/peers")
	$(TOOLS) python -m benches.compare "$(TARGET)" $(SUITES) \
		--scale $(SCALE) --rounds $(ROUNDS) $(if $(FILES),--files "$(FILES)")

# s3fs pins another botocore than the tests' boto3 does, so it has an environment of its own.
$(TARGET)/s3fs/ready:
	python3 -m venv "$(@D)"
	"$(@D)/bin/pip" install --quiet s3fs "h5py==3.16.*"
	@touch "$@"

growth: build $(VENV)/ready
	$(TOOLS) python -m benches.growth "$(TARGET)"

fuzz:
	fuzz/run.sh $(SECONDS_EACH)
