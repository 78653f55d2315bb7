PREFIX ?= $(HOME)/.local
TARGET := $(abspath $(or $(CARGO_TARGET_DIR),target))
VENV := $(TARGET)/venv
SERVERS := $(TARGET)/servers
# The environment's tools first, for CMake and maturin.
TOOLS := PATH="$(VENV)/bin:$$PATH"
PLUGINS := units time geo nwb
PACKAGES := -p h5q $(PLUGINS:%=-p h5q-plugin-%)
LIBRARIES := $(PLUGINS:%=libh5q_%.$(if $(filter Darwin,$(shell uname -s)),dylib,so))
VERSION := $(shell sed -n 's/^version = "\(.*\)"/\1/p' Cargo.toml)
RELEASE := h5q-$(VERSION)-$(shell uname -m)-$(shell uname -s | tr A-Z a-z)
SCALE ?= 1
SECONDS_EACH ?= 900

.PHONY: build demo install test test-rust test-python servers compat lint wheel package dist bench bench-formats growth fuzz
.NOTPARALLEL:

build:
	@tools/need.sh hdf5
	cargo build --release $(PACKAGES)

demo: build
	@rm -rf "$(TARGET)/demo" && mkdir "$(TARGET)/demo"
	@cd "$(TARGET)/demo" && PATH="$(TARGET)/release:$$PATH" sh -e "$(CURDIR)/tools/demo.sh"

# $(call place,FROM,TO) copies the program and the plugins.
define place
	umask 022 && mkdir -p "$(2)/bin" "$(2)/lib/h5q/plugins"
	install -m 755 "$(1)/h5q" "$(2)/bin"
	install -m 755 $(LIBRARIES:%="$(1)/%") "$(2)/lib/h5q/plugins"
endef

install: build
	$(call place,$(TARGET)/release,$(DESTDIR)$(patsubst ~/%,$(HOME)/%,$(PREFIX)))

test: test-rust test-python

test-rust:
	@tools/need.sh hdf5
	cargo test --workspace

test-python: package servers
	PATH="$(VENV)/bin:$$PATH:$(SERVERS)/conda/bin:$(SERVERS)/node_modules/.bin" pytest -q

servers:
	@tools/servers.sh "$(SERVERS)"

compat: package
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

wheel: $(VENV)/ready
	@rm -rf "$(TARGET)/wheels"
	cd python && $(TOOLS) maturin build --release --target-dir "$(TARGET)/static" --out "$(TARGET)/wheels"

package: wheel
	"$(VENV)/bin/pip" install --quiet --force-reinstall --no-deps "$(TARGET)"/wheels/*.whl

dist: wheel
	$(TOOLS) CARGO_PROFILE_RELEASE_STRIP=true \
		cargo build --release $(PACKAGES) --features h5q/static --target-dir "$(TARGET)/static"
	@rm -rf "$(TARGET)/$(RELEASE)"
	$(call place,$(TARGET)/static/release,$(TARGET)/$(RELEASE))
	"$(VENV)/bin/python" tools/archive.py "$(TARGET)/$(RELEASE)" dist
	cp "$(TARGET)"/wheels/*.whl dist

bench: build package
	cd benches/peers && cargo build --release --target-dir "$(TARGET)/peers"
	"$(VENV)/bin/python" benches/compare.py "$(TARGET)" --scale $(SCALE)

bench-formats: build $(VENV)/ready
	"$(VENV)/bin/python" benches/formats.py "$(TARGET)"

growth: build $(VENV)/ready
	"$(VENV)/bin/python" benches/growth.py "$(TARGET)"

fuzz:
	fuzz/run.sh $(SECONDS_EACH)
