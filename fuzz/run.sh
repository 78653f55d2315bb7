#!/bin/sh
# Fuzzes with seeds from the tests' own files: run.sh SECONDS_EACH [TARGET...]
# Needs a nightly toolchain and `cargo install cargo-fuzz`. Findings land in fuzz/artifacts.
set -eu
cd "$(dirname "$0")/.."
seconds=$1
shift
[ $# -gt 0 ] || set -- metadata chunks filter units_and_time

one_file_per_line() { awk -v folder="$1" '{ file = folder "/seed" NR; printf "%s", $0 > file; close(file) }'; }

for target in "$@"; do
    corpus=fuzz/corpus/$target
    mkdir -p "$corpus"
    case $target in
    metadata) cp fuzz/seeds/*_metadata_* h5-backend/tests/files/new_metadata.h5 cli/tests/files/folder/?.* "$corpus" ;;
    chunks) cp fuzz/seeds/*_chunks_* fuzz/seeds/*_metadata_text.h5 "$corpus" ;;
    filter) sed -n "s/^. h5q find '\([^']*\)'.*/\1/p" cli/tests/cases/*.txt | one_file_per_line "$corpus" ;;
    units_and_time) cat plugins/*/tests/*.tsv | one_file_per_line "$corpus" ;;
    esac
    # The code is safe Rust, so overflow checks find more than a sanitizer would.
    cargo +nightly fuzz run --sanitizer none --debug-assertions "$target" -- \
        -max_total_time="$seconds" -timeout=5 -rss_limit_mb=2048 -print_final_stats=1
done
