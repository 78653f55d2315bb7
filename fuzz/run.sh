#!/bin/sh
# Fuzzes with seeds from the tests' own files: run.sh SECONDS_EACH [TARGET...]
# Needs a C++ compiler, for libFuzzer. Findings land in fuzz/artifacts.
set -eu
cd "$(dirname "$0")/.."
seconds=$1
shift
[ $# -gt 0 ] || set -- metadata chunks filter expression units_and_time listing netcdf3 pickle index_tables mat5 zarr archive

one_file_per_line() { awk -v folder="$1" '{ file = folder "/seed" NR; printf "%s", $0 > file; close(file) }'; }

# The code is safe Rust, so overflow checks find more than a sanitizer would, and a stable compiler will do.
# Naming the host keeps these flags away from build scripts.
host=$(rustc --print host-tuple)
coverage="-Cpasses=sancov-module -Cllvm-args=-sanitizer-coverage-level=4"
for part in inline-8bit-counters pc-table trace-compares; do
    coverage="$coverage -Cllvm-args=-sanitizer-coverage-$part"
done

for target in "$@"; do
    corpus=fuzz/corpus/$target
    mkdir -p "$corpus" fuzz/artifacts
    case $target in
    metadata) cp fuzz/seeds/*_metadata_* h5-backend/tests/files/new_metadata.h5 tests/files/folder/?.* "$corpus" ;;
    chunks) cp fuzz/seeds/*_chunks_* fuzz/seeds/*_metadata_text.h5 tests/files/storage/image_* tests/files/storage/links/external.h5 "$corpus" ;;
    filter) sed -n "s/^. h5q find '\([^']*\)'.*/\1/p" tests/cases/*.txt | one_file_per_line "$corpus" ;;
    expression) grep -oh 'expr([^)]*)[^ ]*' tests/cases/*.txt docs/*.md | one_file_per_line "$corpus" ;;
    units_and_time) cat operators-domain/tests/*.tsv | one_file_per_line "$corpus" ;;
    listing) cp fuzz/seeds/*.xml "$corpus" ;;
    netcdf3) cp netcdf3-backend/tests/files/*.nc "$corpus" ;;
    pickle) cp fuzz/seeds/*.pickle "$corpus" ;;
    mat5) cp fuzz/seeds/*.mat tests/files/stores/default.mat "$corpus" ;;
    zarr) cp fuzz/seeds/*.zarr-array "$corpus" ;;
    archive) cp fuzz/seeds/*.zip tests/files/stores/packed/* "$corpus" ;;
    index_tables) export H5Q_FUZZ_CORPUS="$corpus" ;;
    esac
    RUSTFLAGS="$coverage --cfg fuzzing -Cdebug-assertions" \
        cargo build --release --manifest-path fuzz/Cargo.toml --target-dir fuzz/target --target "$host" --bin "$target"
    # Valid inputs can all cover the same code, as the tables of an index do, and none of those seeds may be dropped.
    "fuzz/target/$host/release/$target" "$corpus" -artifact_prefix="fuzz/artifacts/$target-" \
        -max_total_time="$seconds" -timeout=10 -rss_limit_mb=2048 -keep_seed=1 -print_final_stats=1
done
