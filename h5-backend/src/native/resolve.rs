//! Finding the source of a virtual dataset by its path, through links of any kind.

use std::sync::Arc;

use h5q_core::backend::{Links, Target};
use h5q_core::{Fault, FaultKind, text};

use super::entry::Entry;
use super::open_file::NativeFile;
use crate::Result;
use crate::lookup::Purpose;
use crate::model::trail::Trail;

/// The most soft and external links that one path may lead through.
const MAX_LINKS: u32 = 256;

/// An object, with its file kept open.
#[derive(Clone)]
pub(super) struct Place {
    pub(super) store: Arc<NativeFile>,
    pub(super) address: u64,
}

impl Place {
    pub(super) fn root_of(store: Arc<NativeFile>) -> Self {
        Self {
            address: store.superblock.root,
            store,
        }
    }

    /// The root of a file that this one's file names. A notice about that file, such as that it was only found by its name, becomes a warning.
    pub(super) fn root_of_other(
        &self,
        name: &[u8],
        purpose: Purpose,
        trail: &Trail,
    ) -> Result<Self> {
        let other = self.store.open_other(name, purpose)?;
        if let Some(warning) = other
            .notice()
            .filter(|notice| notice.kind() == FaultKind::Warning)
        {
            trail.warn(warning.within(format_args!("source file {}", text::decode(name))));
        }
        Ok(Self::root_of(other))
    }
}

/// Follows paths. It keeps the last wide group's links, since a virtual dataset's sources often share a group.
#[derive(Default)]
pub(super) struct Resolver {
    widest: Option<(Place, Links)>,
    links_followed: u32,
}

impl Resolver {
    /// The object at `path`, taken from `start` unless the path is absolute.
    pub(super) fn resolve(&mut self, start: Place, path: &[u8], trail: &Trail) -> Result<Place> {
        self.links_followed = 0;
        self.follow_path(start, path, trail)
    }

    fn follow_path(&mut self, start: Place, path: &[u8], trail: &Trail) -> Result<Place> {
        let mut place = if path.starts_with(b"/") {
            Place::root_of(start.store)
        } else {
            start
        };
        for name in path
            .split(|&byte| byte == b'/')
            .filter(|name| !matches!(*name, b"" | b"."))
        {
            let target = self.target(&place, name)?;
            self.links_followed += u32::from(!matches!(target, Target::Hard(_)));
            place = match target {
                _ if self.links_followed > MAX_LINKS => {
                    return Err(absent("its links form a cycle"));
                }
                Target::Hard(address) => Place { address, ..place },
                Target::Soft(path) => self.follow_path(place, &path, trail)?,
                Target::External(link) => {
                    let (file, path) = &*link;
                    self.follow_path(
                        place.root_of_other(file, Purpose::ExternalLink, trail)?,
                        path,
                        trail,
                    )?
                }
                _ => return Err(absent("only its writer can follow a link on the way")),
            };
        }
        Ok(place)
    }

    fn target(&mut self, group: &Place, name: &[u8]) -> Result<Target> {
        const WIDE: usize = 64;
        let no_object = || {
            absent(&format!(
                "there is no object named {:?}",
                text::decode(name)
            ))
        };
        if let Some((place, links)) = &self.widest
            && Arc::ptr_eq(&place.store, &group.store)
            && place.address == group.address
        {
            return links.find(name).cloned().ok_or_else(no_object);
        }
        let mut links = Links::default();
        let listed = Entry::at(&group.store, group.address)?.links(&mut links);
        links.sort();
        let target = links.find(name).cloned();
        if listed.is_ok() && links.iter().nth(WIDE).is_some() {
            self.widest = Some((group.clone(), links));
        }
        target.ok_or_else(|| listed.err().unwrap_or_else(no_object))
    }
}

fn absent(reason: &str) -> Fault {
    Fault::new(FaultKind::NotFound, reason)
}
