//! Compiled plugins depend on all that `abi-1.0.txt` records. If this fails, undo the change to the ABI.
#![cfg(target_pointer_width = "64")]

use abi_stable::StableAbi;
use abi_stable::library::RootModule;
use abi_stable::type_layout::{TLData, TypeLayout};
use h5q_plugin_sdk::abi::{ModuleRef, extension, request, status, tag};

/// Lists a type and, once each, all that it refers to.
fn list(layout: &'static TypeLayout, lines: &mut Vec<String>) {
    let fields: Vec<_> = match layout.data() {
        TLData::Struct { fields } => fields.iter().collect(),
        TLData::PrefixType(prefix) => prefix.fields.iter().collect(),
        _ => Vec::new(),
    };
    let mut line = format!("{} {} bytes:", layout.full_type(), layout.size());
    let mut inner = Vec::new();
    for field in fields.into_iter().chain(layout.phantom_fields().iter()) {
        line += &format!(" {}: {};", field.name(), field.full_type());
        inner.push(field.layout());
        for function in field.function_range() {
            let parts: Vec<_> = function
                .param_type_layouts
                .iter()
                .chain(function.return_type_layout())
                .map(|layout| layout())
                .collect();
            line += &format!(
                " ({})",
                parts
                    .iter()
                    .map(|part| part.full_type().to_string())
                    .collect::<Vec<_>>()
                    .join(", ")
            );
            inner.extend(parts);
        }
    }
    if !lines.contains(&line) {
        lines.push(line);
        inner.into_iter().for_each(|part| list(part, lines));
    }
}

#[test]
fn the_layout_is_that_of_version_1_0() {
    let mut lines = vec![format!(
        "{} {}",
        ModuleRef::NAME,
        ModuleRef::VERSION_STRINGS
    )];
    list(ModuleRef::LAYOUT, &mut lines);
    assert_eq!(
        lines,
        include_str!("abi-1.0.txt").lines().collect::<Vec<_>>()
    );
    assert_eq!(
        (env!("CARGO_PKG_NAME"), env!("CARGO_PKG_VERSION_MAJOR")),
        ("h5q-plugin-sdk", "1")
    );
}

#[test]
fn the_codes_are_those_of_version_1_0() {
    use {request::*, status::*, tag::*};
    assert_eq!(
        [NO, YES, FAILED, UNKNOWN, extension::QUIET_PANICS],
        [0, 1, 2, 3, 0]
    );
    assert_eq!([ID, ATTRIBUTE, KEY, ATTRIBUTES, BLOCKS], [0, 1, 2, 3, 4]);
    assert_eq!(
        [NULL, BOOL, INT, FLOAT, SINGLE, TEXT, MEMBER, LIST, OBJECT],
        [0, 1, 2, 3, 4, 5, 6, 7, 8]
    );
}

#[test]
fn the_codes_of_version_1_1_stay() {
    use request::{AT, CHILDREN, FILE_ID, WARN_ONCE};
    assert_eq!(
        [AT, CHILDREN, WARN_ONCE, FILE_ID, tag::ANY_NUMBER],
        [5, 6, 7, 8, 9]
    );
    assert_eq!(h5q_plugin_sdk::abi::capability::SCREENS_DATASETS, 1);
}

#[test]
fn the_codes_of_version_1_2_stay() {
    use h5q_plugin_sdk::abi::{capability, scan};
    use request::{NOT_UNDERSTOOD, SCAN, UNIT, UNIT_SOURCE};
    assert_eq!([NOT_UNDERSTOOD, UNIT, SCAN, UNIT_SOURCE], [9, 10, 11, 12]);
    assert_eq!([scan::SEQUENTIAL, scan::STORED, scan::ROW_MAJOR], [0, 1, 2]);
    assert_eq!(
        [tag::BLOCK, tag::INTERVAL, extension::SETTINGS],
        [10, 11, 1]
    );
    assert_eq!(capability::TAKES_BLOCKS, 2);
}
