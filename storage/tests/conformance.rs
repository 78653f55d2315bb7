//! What every `ByteSource` must do. A new implementation adds one line at the end.

use std::sync::Arc;

use h5q_core::FaultKind;
use h5q_storage::{ByteSource, CachedFile, Change, Format, Storage};

#[cfg(feature = "remote")]
mod server;

/// A place that holds files.
trait Medium: Default {
    /// Stores a file, in place of any of that name, and opens it.
    fn store(&self, name: &str, content: &[u8]) -> Arc<dyn ByteSource>;
}

#[derive(Default)]
struct Memory;

impl Medium for Memory {
    fn store(&self, _: &str, content: &[u8]) -> Arc<dyn ByteSource> {
        Arc::new(content.to_vec())
    }
}

struct Disk(tempfile::TempDir);

impl Default for Disk {
    fn default() -> Self {
        Self(tempfile::tempdir().unwrap())
    }
}

impl Medium for Disk {
    fn store(&self, name: &str, content: &[u8]) -> Arc<dyn ByteSource> {
        let draft = self.0.path().join("draft");
        let path = self.0.path().join(name);
        std::fs::write(&draft, content).unwrap();
        std::fs::rename(draft, &path).unwrap();
        Storage::default().open(&path).unwrap()
    }
}

/// Several blocks of bytes that do not repeat with the block size.
fn content() -> Vec<u8> {
    (0..300_000_u32).map(|index| (index % 251) as u8).collect()
}

const RANGES: [(usize, usize); 7] = [
    (0, 0),
    (0, 1),
    (16_380, 10),
    (16_384, 16_384),
    (5, 299_000),
    (299_999, 1),
    (300_000, 0),
];

fn any_range_reads_back(medium: &impl Medium) {
    let content = content();
    let source = medium.store("a", &content);
    let cached = CachedFile::new(Arc::clone(&source));
    assert_eq!(source.length(), content.len() as u64);
    for (start, length) in RANGES {
        let expected = &content[start..start + length];
        let mut buffer = vec![0; length];
        source.read_at(start as u64, &mut buffer).unwrap();
        assert_eq!(buffer, expected);
        assert_eq!(&*cached.read(start as u64, length).unwrap(), expected);
    }
}

fn a_read_beyond_the_end_fails(medium: &impl Medium) {
    let source = medium.store("a", b"0123456789");
    for offset in [7, 10, 1 << 40] {
        assert_eq!(
            source.read_at(offset, &mut [0; 4]).unwrap_err().kind(),
            FaultKind::Io
        );
        assert!(
            CachedFile::new(Arc::clone(&source))
                .read(offset, 4)
                .is_err()
        );
    }
}

fn threads_can_read_at_once(medium: &impl Medium) {
    let content = &content();
    let cached = &CachedFile::new(medium.store("a", content));
    std::thread::scope(|threads| {
        for first in 0..4 {
            threads.spawn(move || {
                for start in (first..content.len() - 100).step_by(997) {
                    assert_eq!(
                        &*cached.read(start as u64, 100).unwrap(),
                        &content[start..start + 100]
                    );
                }
            });
        }
    });
}

fn two_files_are_told_apart(medium: &impl Medium) {
    let files = [medium.store("a", b"one"), medium.store("b", b"two")];
    assert_ne!(files[0].identity(), files[1].identity());
    let read = |file| CachedFile::new(file).read(0, 3).unwrap().to_vec();
    assert_eq!(files.map(read), [b"one", b"two"]);
}

fn a_replaced_file_is_never_a_mixture(medium: &impl Medium) {
    let old = medium.store("a", &content());
    assert_eq!(old.check(), Ok(Change::None));
    medium.store("a", &vec![255; 300_000]);
    let mut last = [0];
    let is_still_old = old.read_at(299_999, &mut last).is_ok() && last[0] == content()[299_999];
    assert!(is_still_old || old.check().is_err());
}

fn formats_are_told_by_content(medium: &impl Medium) {
    let format = |content: &[u8]| Format::of(&*medium.store("a.txt", content)).unwrap();
    let behind_user_block = [&[b' '; 2048][..], b"\x89HDF\r\n\x1a\n"].concat();
    assert_eq!(format(&behind_user_block), Format::Hdf5 { base: 2048 });
    assert_eq!(format(b"CDF\x05"), Format::NetCdf3);
    assert!(format(b"").refusal().to_string().ends_with("empty"));
    assert!(
        format(b"\x1f\x8b\x08")
            .refusal()
            .to_string()
            .contains("gunzip")
    );
}

fn prefetching_changes_no_byte(medium: &impl Medium) {
    let content = content();
    let source = medium.store("a", &content);
    source.prefetch(&[290_000..1 << 40, 270_000..280_000, 275_000..276_000, 5..5]);
    let mut buffer = vec![0; 40_000];
    source.read_at(260_000, &mut buffer).unwrap();
    assert_eq!(buffer, content[260_000..]);
}

fn conforms<M: Medium>() {
    let checks: [fn(&M); 7] = [
        prefetching_changes_no_byte,
        any_range_reads_back,
        a_read_beyond_the_end_fails,
        threads_can_read_at_once,
        two_files_are_told_apart,
        a_replaced_file_is_never_a_mixture,
        formats_are_told_by_content,
    ];
    checks.iter().for_each(|check| check(&M::default()));
}

#[test]
fn memory_conforms() {
    conforms::<Memory>();
}

#[test]
fn the_disk_conforms() {
    conforms::<Disk>();
}

#[cfg(feature = "remote")]
mod remote {
    use super::server::Server;
    use super::*;

    #[derive(Default)]
    struct Web<const SENDS_RANGES: bool>(Server);

    impl<const SENDS_RANGES: bool> Medium for Web<SENDS_RANGES> {
        fn store(&self, name: &str, content: &[u8]) -> Arc<dyn ByteSource> {
            self.0.put(name, content, SENDS_RANGES);
            let url = format!("{}/{name}", self.0.address);
            Storage::default().open(url.as_ref()).unwrap()
        }
    }

    #[derive(Default)]
    struct Bucket(Server);

    impl Medium for Bucket {
        fn store(&self, name: &str, content: &[u8]) -> Arc<dyn ByteSource> {
            self.0.put(&format!("data/{name}"), content, true);
            let mut options = h5q_storage::StorageOptions::default();
            options.set("endpoint_url", &self.0.address).unwrap();
            options.set("anonymous", "true").unwrap();
            Storage::new(options)
                .open(format!("s3://data/{name}").as_ref())
                .unwrap()
        }
    }

    #[test]
    fn a_web_server_conforms() {
        conforms::<Web<true>>();
    }

    #[test]
    fn a_web_server_without_ranges_conforms() {
        conforms::<Web<false>>();
    }

    #[test]
    fn a_bucket_conforms() {
        conforms::<Bucket>();
    }
}
