//! One page of a bucket's listing, in S3's XML or in Azure's.

use std::hash::Hasher;

use h5q_core::backend::Stamp;
use h5q_core::{Fault, FaultKind};
use serde::Deserialize;

pub(crate) struct Object {
    pub(crate) key: String,
    pub(crate) stamp: Option<Stamp>,
}

#[derive(Default)]
pub(crate) struct Page {
    pub(crate) objects: Vec<Object>,
    /// The folders, each ending in a slash, if only one level was asked for.
    pub(crate) prefixes: Vec<String>,
    /// The continuation token, unless this is the last page.
    pub(crate) next: Option<String>,
}

impl Page {
    pub(crate) fn is_empty(&self) -> bool {
        self.objects.is_empty() && self.prefixes.is_empty()
    }

    pub(super) fn from_s3(xml: &str) -> Result<Self, Fault> {
        let page: S3Page = parse(xml, "ListBucketResult")?;
        let next = page
            .next_continuation_token
            .filter(|token| !token.is_empty());
        if page.is_truncated == Some(true) && next.is_none() {
            return Err(unreadable("it is cut short, and names no next page"));
        }
        let is_encoded = page.encoding_type.as_deref() == Some("url");
        let name = |text: String| {
            if is_encoded {
                decoded(&text.replace('+', " "))
            } else {
                text
            }
        };
        let object = |listed: S3Object| Object {
            stamp: stamp(listed.size, listed.e_tag, listed.last_modified),
            key: name(listed.key),
        };
        let folders = page.common_prefixes.into_iter();
        Ok(Self {
            objects: page.contents.into_iter().map(object).collect(),
            prefixes: folders.map(|below| name(below.prefix)).collect(),
            next: next.filter(|_| page.is_truncated != Some(false)),
        })
    }

    pub(super) fn from_azure(xml: &str) -> Result<Self, Fault> {
        let page: AzurePage = parse(xml, "EnumerationResults")?;
        let object = |AzureBlob { name, properties }| Object {
            key: name.into_text(),
            stamp: stamp(properties.size, properties.etag, properties.modified),
        };
        // An account with a hierarchical namespace lists each folder as an empty blob too.
        let is_file =
            |blob: &AzureBlob| blob.properties.resource_type.as_deref() != Some("directory");
        let AzureBlobs { blob, blob_prefix } = page.blobs;
        let folders = blob_prefix.into_iter().map(|below| below.name.into_text());
        Ok(Self {
            objects: blob.into_iter().filter(is_file).map(object).collect(),
            prefixes: folders.collect(),
            next: page.next_marker.filter(|marker| !marker.is_empty()),
        })
    }
}

/// The stamp by which an index tells that an object has changed. `None` without an ETag, since size and date may not differ.
fn stamp(size: Option<u64>, etag: Option<String>, modified: Option<String>) -> Option<Stamp> {
    let etag = etag.filter(|etag| !etag.is_empty())?;
    // Indexes store this hash, so it must not change with the compiler or the machine.
    let mut hasher = twox_hash::XxHash64::default();
    hasher.write(etag.trim_matches('"').as_bytes());
    hasher.write(modified.unwrap_or_default().as_bytes());
    Some(Stamp {
        size: size?,
        version: hasher.finish(),
        ..Stamp::default()
    })
}

fn decoded(text: &str) -> String {
    percent_encoding::percent_decode_str(text)
        .decode_utf8_lossy()
        .into_owned()
}

fn parse<'a, T: Deserialize<'a>>(xml: &'a str, root: &str) -> Result<T, Fault> {
    // All fields are optional, so any other document, such as an HTML page, would parse as an empty listing.
    if !xml.contains(&format!("<{root}")) {
        return Err(unreadable("the endpoint seems to be no object store"));
    }
    quick_xml::de::from_str(xml).map_err(unreadable)
}

/// The fault for a continuation token that has been used before.
pub(crate) fn endless_listing() -> Fault {
    Fault::new(
        FaultKind::Io,
        "the server lists the same page again and again",
    )
}

fn unreadable(reason: impl std::fmt::Display) -> Fault {
    Fault::new(
        FaultKind::Io,
        format_args!("the listing cannot be read: {reason}"),
    )
}

#[derive(Deserialize)]
#[serde(rename_all = "PascalCase")]
struct S3Page {
    #[serde(default)]
    contents: Vec<S3Object>,
    #[serde(default)]
    common_prefixes: Vec<S3Prefix>,
    is_truncated: Option<bool>,
    next_continuation_token: Option<String>,
    encoding_type: Option<String>,
}

#[derive(Deserialize)]
#[serde(rename_all = "PascalCase")]
struct S3Object {
    key: String,
    size: Option<u64>,
    e_tag: Option<String>,
    last_modified: Option<String>,
}

#[derive(Deserialize)]
#[serde(rename_all = "PascalCase")]
struct S3Prefix {
    prefix: String,
}

#[derive(Deserialize)]
#[serde(rename_all = "PascalCase")]
struct AzurePage {
    #[serde(default)]
    blobs: AzureBlobs,
    next_marker: Option<String>,
}

#[derive(Default, Deserialize)]
#[serde(default, rename_all = "PascalCase")]
struct AzureBlobs {
    blob: Vec<AzureBlob>,
    blob_prefix: Vec<AzureBlob>,
}

#[derive(Deserialize)]
#[serde(rename_all = "PascalCase")]
struct AzureBlob {
    name: AzureName,
    #[serde(default)]
    properties: AzureProperties,
}

#[derive(Deserialize)]
struct AzureName {
    #[serde(default, rename = "@Encoded")]
    is_encoded: bool,
    #[serde(rename = "$text")]
    text: String,
}

impl AzureName {
    fn into_text(self) -> String {
        if self.is_encoded {
            decoded(&self.text)
        } else {
            self.text
        }
    }
}

#[derive(Default, Deserialize)]
#[serde(rename_all = "PascalCase")]
struct AzureProperties {
    #[serde(rename = "Content-Length")]
    size: Option<u64>,
    etag: Option<String>,
    #[serde(rename = "Last-Modified")]
    modified: Option<String>,
    resource_type: Option<String>,
}
