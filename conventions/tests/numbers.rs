//! What stored numbers mean, one case to a line: the attributes, the stored numbers, and the values.

use std::sync::Arc;

use h5q_conventions::{Container, View};
use h5q_core::backend::{Backend, Source, Store};
use h5q_core::memory::Tree;
use h5q_core::{Fault, Property, Search, Value};

struct Viewed(Tree, View);

impl Backend for Viewed {
    fn open(&self, _: &Source) -> Result<Option<Arc<dyn Store>>, Fault> {
        Ok(Some(self.1.wrap(Arc::new(self.0.clone()), Container::Hdf5)))
    }
}

/// The values of `/group/data` in the logical view, with `_` for a missing one. A key `PATH@NAME` is another object's.
fn values(attributes: &str, stored: &str) -> String {
    let mut tree = Tree::new();
    tree.set("/group/data", "$dtype", "int64".into());
    tree.set("/group/data", "$value", Value::parse(stored).unwrap());
    let Value::Object(entries) = Value::parse(&format!("{{{attributes}}}")).unwrap() else {
        unreachable!()
    };
    for (key, value) in entries {
        let (path, name) = key.split_once('@').unwrap_or(("/group/data", &key));
        tree.set(path, name, value);
    }
    let mut view = View::default();
    view.logical = true;
    let read = |data: &h5q_core::Subject<'_>| data.property(Property::Value).unwrap().to_json();
    let (json, _) = Search::default()
        .inspect(
            &Viewed(tree, view),
            &Source::new("memory").at("/group/data"),
            read,
        )
        .unwrap();
    json.replace(r#"{"$numberDouble":"NaN"}"#, "_")
}

#[track_caller]
fn check(cases: &[(&str, &str, &str)]) {
    for (attributes, stored, expected) in cases {
        assert_eq!(values(attributes, stored), *expected, "{attributes}");
    }
}

#[test]
#[rustfmt::skip]
fn masking() {
    check(&[
        ("", "[1, 2]", "[1,2]"),
        ("_FillValue: 2", "[1, 2]", "[1.0,_]"),
        ("_FillValue: -1", "[9007199254740993, -1]", "[9007199254740993,_]"),
        ("_FillValue: 1.5", "[1, 2]", "[1.0,2.0]"),
        ("missing_value: [1, 3]", "[1, 2, 3]", "[_,2.0,_]"),
        ("missing_value: '-1.e+34'", "[0.5, -1e34]", "[0.5,_]"),
        ("valid_range: [2, 3]", "[1, 2, 3, 4]", "[_,2,3,_]"),
        ("valid_range: [1, 4], valid_max: 2", "[1, 2, 3]", "[1,2,_]"),
        ("valid_range: [3, 2]", "[1, 4]", "[1,4]"),
        ("valid_max: 3.0, scale_factor: 0.5", "[6, 7]", "[3.0,_]"),
        ("valid_max: 3, scale_factor: 0.5", "[3, 4]", "[1.5,_]"),
        ("'$dtype': 'int8', _Unsigned: 'true', _FillValue: -1", "[-2, -1]", "[254.0,_]"),
        ("units: 'days since 2000-01-01'", "[1, -9223372036854775808]", "[1,_]"),
        ("'$dtype': 'int32', 'rhdf5-NA.OK': 1", "[1, -2147483648]", "[1,_]"),
    ]);
}

#[test]
#[rustfmt::skip]
fn conversions() {
    check(&[
        ("scale_factor: 0.5, add_offset: 10", "[2]", "[11.0]"),
        ("'/@nwb_version': '2', conversion: 0.5, offset: 1", "[4]", "[3.0]"),
        ("conversion: 0.5", "[4]", "[4]"),
        ("'/@nwb_version': '2', '/group/channel_conversion@$value': [1, 10]", "[[1, 1], [2, 2]]", "[[1.0,10.0],[2.0,20.0]]"),
        ("'/group@NX_class': 'NXdata', '/group/data_offset@$value': 1, '/group/data_scaling_factor@$value': 2", "[4]", "[10.0]"),
        ("'/group@NX_class': 'NXlog', scaling_factor: 0.25", "[4]", "[1.0]"),
        ("'/@openPMD': '1.1.0', unitSI: 1000.0", "[4]", "[4000.0]"),
        ("'/HDFEOS@n': 1, ScaleFactor: 0.5, MissingValue: 9", "[4, 9]", "[2.0,_]"),
        ("'/meta@$shape': [1], '/meta@$dtype': 'compound', '/time_index@$shape': [1], scale_factor: 100", "[250]", "[2.5]"),
    ]);
}
