//! Listing one prefix of a bucket as if it were a folder.

use std::collections::BTreeMap;

use h5q_core::{Fault, FaultKind};

use super::entry::{Content, Entry, Folder, Listed, Listing, Role};
use super::request::Request;
use crate::remote::{Bucket, Object, Page, Reach};
use crate::url::{Url, has_data_extension};

pub(super) fn list(folder: Folder, url: &Url<'_>, request: &Request) -> Listed {
    let is_root = matches!(folder.role, Role::Root);
    let may_be_file = is_root && !url.key.is_empty() && !url.key.ends_with('/');
    if !url.is_bucket() {
        return Listed::File(None);
    }
    let bucket = match request.storage.remote().bucket(url) {
        Ok(bucket) => bucket,
        Err(fault) => return fault.into(),
    };
    let as_file = || {
        Listed::File(
            request
                .wants_stamps
                .then(|| bucket.stamp(url.key))
                .flatten(),
        )
    };
    // Asking first whether each of a list of files is a prefix would double the requests.
    if may_be_file && has_data_extension(url.key) {
        return as_file();
    }
    let prefix = if is_root && !may_be_file {
        url.key.to_owned()
    } else {
        format!("{}/", url.key)
    };
    let contents = match folder.role {
        Role::Known(objects) => Ok(Page::of(objects)),
        _ => contents(&bucket, &prefix),
    };
    match contents {
        Ok(page) if !page.is_empty() || !is_root || prefix.is_empty() => {
            Listed::Folder(arrange(page, url, &prefix, request))
        }
        Ok(_) if may_be_file => as_file(),
        Ok(_) => Fault::new(FaultKind::NotFound, "no object has this prefix").into(),
        // A bucket may let anyone read its objects, and nobody list them.
        Err(_) if may_be_file && bucket.has(url.key) => as_file(),
        Err(fault) => fault.into(),
    }
}

/// All objects below a prefix if one page holds them, and otherwise one level, whose parts can be listed in parallel.
fn contents(bucket: &Bucket, prefix: &str) -> Result<Page, Fault> {
    let mut page = bucket.list(prefix, Reach::AnyDepth, None)?;
    if page.next.is_none() {
        return Ok(page);
    }
    page = bucket.list(prefix, Reach::OneLevel, None)?;
    while let Some(token) = page.next.take() {
        let more = bucket.list(prefix, Reach::OneLevel, Some(&token))?;
        if more.next.as_ref() == Some(&token) {
            return Err(Fault::new(
                FaultKind::Io,
                "the server lists the same page again and again",
            ));
        }
        page.append(more);
    }
    Ok(page)
}

/// Sorts keys into the files and folders of one level, in the order that they would have on a disk.
fn arrange(page: Page, url: &Url<'_>, prefix: &str, request: &Request) -> Listing {
    let mut files: BTreeMap<String, Object> = BTreeMap::new();
    let mut folders: BTreeMap<String, Vec<Object>> = BTreeMap::new();
    for object in page.objects {
        match object
            .key
            .strip_prefix(prefix)
            .map(|rest| rest.split_once('/').ok_or(rest))
        {
            Some(Ok((name, _))) => folders.entry(name.to_owned()).or_default().push(object),
            // A key that is only the prefix marks an empty folder.
            None | Some(Err("")) => {}
            Some(Err(name)) => _ = files.insert(name.to_owned(), object),
        }
    }
    let mut roles: BTreeMap<_, _> = folders
        .into_iter()
        .map(|(name, objects)| (name, Role::Known(objects)))
        .collect();
    let names = page
        .prefixes
        .iter()
        .filter_map(|below| below.strip_prefix(prefix)?.strip_suffix('/'));
    roles.extend(names.map(|name| (name.to_owned(), Role::Subfolder)));

    let entry = |name: String, content| Entry {
        path: url.with_key(&format!("{prefix}{name}")).into(),
        content,
    };
    let mut entries: Vec<_> = files
        .into_iter()
        .map(|(name, object)| entry(name, Content::File(object.stamp)))
        .filter(|file| request.globs.includes(&file.path))
        .chain(
            roles
                .into_iter()
                .map(|(name, role)| entry(name, Content::Folder(Some(role)))),
        )
        .filter(|entry| !request.globs.excludes(&entry.path))
        .collect();
    entries.sort_by(|left, right| left.path.as_os_str().cmp(right.path.as_os_str()));
    Listing {
        entries,
        ..Listing::default()
    }
}
