//! Unlimited mappings, which grow with their sources. The virtual dataset's stored shape is then stale.

use h5q_core::FaultKind;

use super::mapping::{Mapping, SourceName, Sources};
use super::selection::{Pattern, Selection};
use crate::model::dataset::{Shape, UNLIMITED};
use crate::{Result, damaged};

/// Gives each mapping the extent that its sources have now, and sets the unlimited axes of `shape` to reach the
/// last element of any of them, as libhdf5 does by default.
pub(crate) fn resolve(
    mappings: Vec<Mapping>,
    shape: &mut Shape,
    sources: &dyn Sources,
) -> Result<Vec<Mapping>> {
    let mut growing_axes: Vec<usize> = mappings
        .iter()
        .filter_map(|mapping| Some(mapping.target.unlimited_axis()?.0))
        .collect();
    growing_axes.sort_unstable();
    growing_axes.dedup();
    let mut resolved = Vec::new();
    for mapping in mappings {
        match mapping.target.unlimited_axis() {
            None => resolved.push(Mapping {
                name: mapping.name.expand(0),
                ..mapping
            }),
            Some((axis, pattern)) if mapping.name.is_numbered() => {
                add_numbered(&mapping, axis, pattern, sources, &mut resolved)?;
            }
            Some((axis, pattern)) => {
                resolved.push(clip_to_source(mapping, axis, pattern, sources)?)
            }
        }
    }
    for axis in growing_axes {
        let length = shape
            .get_mut(axis)
            .ok_or_else(|| damaged("a mapping has more axes than its dataset"))?;
        let present = resolved
            .iter()
            .filter(|mapping| mapping.target.unlimited_axis().is_none());
        *length = present
            .map(|mapping| mapping.target.end(axis).unwrap_or(*length))
            .max()
            .unwrap_or(0);
    }
    for mapping in &mut resolved {
        // Its source is absent, so a read of any element that it might have given must fail.
        if let Some((axis, pattern)) = mapping.target.unlimited_axis() {
            let length = pattern.count_below(shape[axis]);
            mapping.target = mapping
                .target
                .with_pattern(axis, Pattern { length, ..pattern });
        }
    }
    Ok(resolved)
}

/// Numbered sources give one block each, up to the first that is absent.
fn add_numbered(
    mapping: &Mapping,
    axis: usize,
    pattern: Pattern,
    sources: &dyn Sources,
    resolved: &mut Vec<Mapping>,
) -> Result<()> {
    if pattern.block == UNLIMITED {
        return Err(damaged(
            "a mapping of numbered sources has a block without an end",
        ));
    }
    for number in 0.. {
        let name = mapping.name.expand(number);
        if shape_if_present(&name, sources)?.is_none() {
            break;
        }
        let block = Pattern::new(
            pattern.index(pattern.block.saturating_mul(number)),
            1,
            1,
            pattern.block,
        );
        resolved.push(Mapping {
            name,
            source: mapping.source.clone(),
            target: mapping.target.with_pattern(axis, block),
        });
    }
    Ok(())
}

/// Ends both selections where the source ends. They stay unlimited if the source is absent.
fn clip_to_source(
    mapping: Mapping,
    axis: usize,
    pattern: Pattern,
    sources: &dyn Sources,
) -> Result<Mapping> {
    let name = mapping.name.expand(0);
    let Some((source_axis, source_pattern)) = mapping.source.unlimited_axis() else {
        return Ok(Mapping {
            name,
            source: mapping.source,
            target: Selection::Points(Vec::new()),
        });
    };
    let Some(source_shape) = shape_if_present(&name, sources)? else {
        return Ok(Mapping { name, ..mapping });
    };
    let length = source_pattern.count_below(source_shape.get(source_axis).copied().unwrap_or(0));
    Ok(Mapping {
        name,
        source: mapping.source.with_pattern(
            source_axis,
            Pattern {
                length,
                ..source_pattern
            },
        ),
        target: mapping
            .target
            .with_pattern(axis, Pattern { length, ..pattern }),
    })
}

fn shape_if_present(name: &SourceName, sources: &dyn Sources) -> Result<Option<Shape>> {
    match sources.shape(name) {
        Ok(shape) => Ok(Some(shape)),
        Err(absent) if absent.kind() == FaultKind::NotFound => Ok(None),
        Err(fault) => Err(name.blame(fault)),
    }
}
