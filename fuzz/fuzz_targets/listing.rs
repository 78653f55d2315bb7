//! Any text as a page of a bucket's listing, whose keys are then put into search order.
//! Both modules are private, so they are compiled in here.
#![no_main]
#![allow(dead_code, reason = "the target uses only a part of each module")]

#[path = "../../storage/src/listing/key_order.rs"]
mod key_order;
#[path = "../../storage/src/remote/page.rs"]
mod page;

use page::Page;

/// Delivers the keys one to a page. None may be lost, and if they came in a bucket's order, they leave in search order.
fn reorder(keys: &[String]) {
    let mut order = key_order::KeyOrder::default();
    let mut taken = Vec::new();
    for key in keys {
        order.push(key.clone(), ());
        taken.extend(order.take_ready(false));
    }
    taken.extend(order.take_ready(true));
    assert!(
        keys.iter()
            .all(|key| taken.iter().any(|(found, ())| found == key))
    );
    assert!(
        !keys.is_sorted()
            || taken.is_sorted_by(|left, right| left.0.split('/').le(right.0.split('/')))
    );
}

libfuzzer_sys::fuzz_target!(|xml: &str| {
    for page in [Page::from_s3(xml), Page::from_azure(xml)]
        .into_iter()
        .flatten()
    {
        let mut keys: Vec<_> = page.objects.into_iter().map(|object| object.key).collect();
        reorder(&keys);
        keys.sort();
        reorder(&keys);
    }
});
