//! The files of a snapshot. They come from the index alone, in the order that a listing would give.

use std::ops::Range;
use std::rc::Rc;

use h5q_core::backend::Source;
use h5q_core::{Fault, FaultKind, Problem};
use h5q_storage::{Globs, Storage, path_from_bytes};
use rustc_hash::FxHashMap;

use super::request::Request;
use crate::error::Error;
use crate::format::json;
use crate::format::manifest::{Description, Root};
use crate::format::rows::{FileRow, status};
use crate::format::tables::Tables;
use crate::format::text::Text;
use crate::paths::{
    self, ancestors, bytes_of, is_excluded, join, relative_to, search_order, unescaped,
};

/// Fails unless the index has every file that a listing with the search's globs would give.
///
/// Globs are compared as text: the search must repeat each `!PATTERN` of the index, and keep no other than the index does.
fn check_coverage(description: &Description, globs: &Globs) -> Result<(), Error> {
    if !description.is_complete {
        let reason = "the first build of the index is unfinished; run `h5q index update` again, or search without --snapshot";
        return Err(Error::Refused(reason.to_owned()));
    }
    let of_index = &description.contents.globs;
    let is_exclusion = |pattern: &&String| pattern.starts_with('!');
    let (excluded, indexed): (Vec<_>, Vec<_>) = of_index.iter().partition(is_exclusion);
    let (unwanted, wanted): (Vec<_>, Vec<_>) = globs.patterns().iter().partition(is_exclusion);
    let is_subset = |part: &[&String], all: &[&String]| part.iter().all(|one| all.contains(one));
    let wants_only_indexed = !wanted.is_empty() && is_subset(&wanted, &indexed);
    if (indexed.is_empty() || wants_only_indexed) && is_subset(&excluded, &unwanted) {
        return Ok(());
    }
    let options = of_index.join("' --glob '");
    Err(Error::Refused(format!(
        "the index has only the files chosen by --glob '{options}', so a snapshot needs that too"
    )))
}

/// One of the paths that the user gave.
struct SearchPath {
    source: Source,
    absolute: Vec<u8>,
    /// Whether it is a whole root that is a folder. Such a path exists even if the index has no file below it.
    is_root_folder: bool,
    /// Why the index cannot say which files lie below it.
    refusal: Option<&'static str>,
}

/// A file that pruning has left, or a path that the update could not list.
pub(super) struct Candidate {
    path: Box<[u8]>,
    file_id: i64,
    listing_fault: Option<Fault>,
}

pub(super) fn candidates(files: &[FileRow]) -> Vec<Candidate> {
    let candidate = |row: &FileRow| {
        let fault = row
            .fault
            .as_deref()
            .filter(|_| row.status == status::UNLISTED);
        Candidate {
            path: unescaped(&row.file).into(),
            file_id: row.file_id,
            listing_fault: fault.map(json::fault_from_text),
        }
    };
    files.iter().map(candidate).collect()
}

/// The paths and globs of a snapshot search.
pub(super) struct Snapshot {
    paths: Vec<SearchPath>,
    /// The numbers in `paths` of each absolute path. A user can give one twice.
    numbers: FxHashMap<Vec<u8>, Vec<usize>>,
    globs: Globs,
}

impl Snapshot {
    pub(super) fn new(
        request: &Request<'_>,
        description: &Description,
        storage: &Storage,
    ) -> Result<Self, Error> {
        if storage.opens_archives() != description.contents.search_zip {
            let how = if description.contents.search_zip {
                "with"
            } else {
                "without"
            };
            return Err(Error::Refused(format!(
                "the index was made {how} -z, so a snapshot is searched {how} it too"
            )));
        }
        check_coverage(description, request.globs)?;
        let new_path = |source| SearchPath::new(source, &description.roots);
        let paths: Vec<_> = request
            .sources
            .iter()
            .map(new_path)
            .collect::<Result<_, _>>()?;
        let mut numbers = FxHashMap::<_, Vec<_>>::default();
        for (number, path) in paths.iter().enumerate() {
            numbers
                .entry(path.absolute.clone())
                .or_default()
                .push(number);
        }
        let globs = request.globs.clone();
        Ok(Self {
            paths,
            numbers,
            globs,
        })
    }

    /// Restricts `selected` to the files at or below the search's paths, and returns the numbers of those that have any.
    ///
    /// A file that the user has named is selected even if it was pruned, since `FILE::/group` can be an error.
    pub(super) fn restrict(
        &self,
        tables: &Tables,
        current: &[bool],
        selected: &mut [bool],
    ) -> Result<Vec<usize>, Error> {
        // In this common case, decoding every file's path would cost more than it saves.
        if self.paths.iter().all(|path| path.is_root_folder) {
            return Ok(Vec::new());
        }
        let mut has_files = vec![false; self.paths.len()];
        let files = tables.file_column::<Text>("file")?;
        for file in (0..files.len()).filter(|&file| current[file]) {
            let path = unescaped(&files[file]);
            let mut is_below_a_path = false;
            for &number in ancestors(&path)
                .filter_map(|folder| self.numbers.get(folder))
                .flatten()
            {
                has_files[number] = true;
                is_below_a_path = true;
            }
            selected[file] = selected[file] && is_below_a_path || self.numbers.contains_key(&*path);
        }
        Ok(Vec::from_iter(
            (0..has_files.len()).filter(|&number| has_files[number]),
        ))
    }

    /// The sources to walk, given the candidates and the results of [`restrict`](Self::restrict) for all segments.
    pub(super) fn sources(
        self,
        mut candidates: Vec<Candidate>,
        mut paths_with_files: Vec<usize>,
    ) -> impl Iterator<Item = Result<Source, Problem>> {
        candidates.sort_by(|left, right| search_order(&left.path, &right.path));
        paths_with_files.sort_unstable();
        let shared = Rc::new((candidates, self.globs));
        self.paths
            .into_iter()
            .enumerate()
            .flat_map(move |(number, path)| {
                let has_files = paths_with_files.binary_search(&number).is_ok();
                let range = path.find_among(&shared.0, has_files);
                let refusal = range.clone().err().map(Err);
                let shared = Rc::clone(&shared);
                let source = move |found: usize| path.source_for(&shared.0[found], &shared.1);
                range.unwrap_or_default().filter_map(source).chain(refusal)
            })
    }
}

impl SearchPath {
    fn new(source: &Source, roots: &[Root]) -> Result<Self, Error> {
        let absolute = bytes_of(&paths::absolute(&source.file)?).to_vec();
        let below = |root: &Root| relative_to(&absolute, &unescaped(root.path.as_bytes()));
        let root = roots.iter().find_map(|root| Some((root, below(root)?)));
        let refusal = match root {
            None => Some("it lies in no root of the index"),
            Some((root, [_, ..])) if root.has_folder_twice => Some(
                "symbolic links lead to folders of its root twice, so a snapshot can search only the whole root",
            ),
            Some(_) => None,
        };
        Ok(Self {
            is_root_folder: root.is_some_and(|(root, rest)| rest.is_empty() && root.is_folder),
            source: source.clone(),
            absolute,
            refusal,
        })
    }

    /// The range of the sorted candidates that lie at or below this path, or why the path cannot be searched.
    fn find_among(
        &self,
        candidates: &[Candidate],
        has_files: bool,
    ) -> Result<Range<usize>, Problem> {
        let path = &self.absolute[..];
        let start = candidates.partition_point(|other| search_order(&other.path, path).is_lt());
        let later = &candidates[start..];
        let count = later.partition_point(|other| relative_to(&other.path, path).is_some());
        let is_file = count > 0 && *later[0].path == *path;
        let reason = match self.refusal.filter(|_| !is_file) {
            Some(reason) => reason,
            None if !has_files && !self.is_root_folder => "the index has no such file or folder",
            None if !is_file && !self.source.start.is_empty() => {
                "it is a folder, which has no objects"
            }
            // The other files in a store's folder have no part in `STORE::/group`.
            None if !self.source.start.is_empty() => return Ok(start..start + 1),
            None => return Ok(start..start + count),
        };
        let fault = Fault::new(FaultKind::NotFound, reason);
        Err(Problem::new(&self.source.file, None, fault))
    }

    /// What a listing of this path would give for the candidate; `None` if the globs leave it out.
    fn source_for(&self, candidate: &Candidate, globs: &Globs) -> Option<Result<Source, Problem>> {
        let rest = relative_to(&candidate.path, &self.absolute)?;
        let mut source = self.source.clone();
        if !rest.is_empty() {
            let path = join(bytes_of(&self.source.file), rest);
            source = Source::new(path_from_bytes(&path));
            source.discovered = true;
            let is_left_out = is_excluded(globs, &path[..path.len() - rest.len()], &path)
                || candidate.listing_fault.is_none() && !globs.includes(&source.file);
            if is_left_out {
                return None;
            }
        }
        source.entry = Some(candidate.file_id as u64);
        Some(match &candidate.listing_fault {
            Some(fault) => Err(Problem::new(&source.file, None, fault.clone())),
            None => Ok(source),
        })
    }
}
