//! Reading some scattered elements of an array, without the chunks that hold none of them.

use crate::Fault;
use crate::array::{Slab, Span, strides};
use crate::block::Block;

/// Marks a chunk in which nothing is wanted.
const UNWANTED: u32 = u32::MAX;

/// The elements at some points of a slab, in the points' order. There is at least one point.
///
/// `points` has each point's position within the slab, axis by axis. `chunks` has the chunks' length on each axis.
pub(super) fn gather(
    slab: &Slab,
    points: &[&[u32]],
    chunks: &[u64],
    read: impl Fn(&Slab) -> Result<Block, Fault>,
) -> Result<Block, Fault> {
    let count = points[0].len();
    let bounds = bounding_box(slab, points);
    let first_chunk = |axis: usize| bounds.spans()[axis].start / chunks[axis];
    let grid: Vec<u64> = (0..chunks.len())
        .map(|axis| bounds.spans()[axis].last() / chunks[axis] - first_chunk(axis) + 1)
        .collect();

    // Each point's chunk, numbered in row-major order within the bounding box.
    let mut chunk_of = vec![0; count];
    for (axis, stride) in strides(&grid, 1)
        .into_iter()
        .enumerate()
        .filter(|&(axis, _)| grid[axis] > 1)
    {
        let (start, origin, length) = (
            slab.spans()[axis].start,
            first_chunk(axis) * chunks[axis],
            chunks[axis],
        );
        let mut current = (0..0, 0);
        for (chunk, &position) in chunk_of.iter_mut().zip(points[axis]) {
            // Neighbours mostly lie in one chunk, which spares the division.
            let distance = start + u64::from(position) - origin;
            if !current.0.contains(&distance) {
                let index = distance / length;
                current = (
                    index * length..(index + 1) * length,
                    (index * stride) as usize,
                );
            }
            *chunk += current.1;
        }
    }
    let mut piece_of = vec![UNWANTED; grid.iter().product::<u64>() as usize];
    chunk_of.iter().for_each(|&chunk| piece_of[chunk] = 0);

    let pieces = if piece_of.contains(&UNWANTED) {
        runs_of_chunks(&bounds, chunks, &grid, &mut piece_of)
    } else {
        vec![bounds]
    };
    let mut elements = Block::default();
    let mut offsets = Vec::new();
    for piece in &pieces {
        offsets.push(elements.len() as u32);
        let block = read(piece)?;
        if elements.is_empty() {
            elements = block;
        } else {
            elements.append(&block, 0..block.len());
        }
    }

    let piece_of_point: Vec<usize> = chunk_of
        .into_iter()
        .map(|chunk| piece_of[chunk] as usize)
        .collect();
    let mut places = vec![0; count];
    for (axis, positions) in points.iter().enumerate() {
        let relative = |piece: &Slab| {
            (
                (piece.spans()[axis].start - slab.spans()[axis].start) as u32,
                piece.spans()[axis].count as u32,
            )
        };
        let spans: Vec<(u32, u32)> = pieces.iter().map(relative).collect();
        for ((place, position), &piece) in places.iter_mut().zip(*positions).zip(&piece_of_point) {
            *place = *place * spans[piece].1 + position - spans[piece].0;
        }
    }
    places
        .iter_mut()
        .zip(piece_of_point)
        .for_each(|(place, piece)| *place += offsets[piece]);
    Ok(elements.take(&places))
}

/// The smallest slab that holds all the points.
pub(super) fn bounding_box(slab: &Slab, points: &[&[u32]]) -> Slab {
    let span = |(span, positions): (&Span, &&[u32])| {
        let (low, high) = crate::block::extremes(positions);
        Span {
            start: span.start + u64::from(low),
            count: u64::from(high - low) + 1,
            step: 1,
        }
    };
    Slab::new(slab.spans().iter().zip(points).map(span).collect())
}

/// Joins the wanted chunks that are neighbours into slabs, since slow storage fetches each slab with one request.
///
/// `piece_of` then has the number of each wanted chunk's slab.
fn runs_of_chunks(bounds: &Slab, chunks: &[u64], grid: &[u64], piece_of: &mut [u32]) -> Vec<Slab> {
    let inner = grid.iter().rposition(|&count| count > 1).unwrap_or(0);
    let grid_strides = strides(grid, 1);
    let mut pieces: Vec<Vec<Span>> = Vec::new();
    for number in 0..piece_of.len() {
        if piece_of[number] == UNWANTED {
            continue;
        }
        let index = |axis: usize| number as u64 / grid_strides[axis] % grid[axis];
        let clipped = |(axis, span): (usize, &Span)| {
            let origin = (span.start / chunks[axis] + index(axis)) * chunks[axis];
            let start = origin.max(span.start);
            Span {
                start,
                count: origin.saturating_add(chunks[axis]).min(span.last() + 1) - start,
                step: 1,
            }
        };
        let spans: Vec<Span> = bounds.spans().iter().enumerate().map(clipped).collect();
        match pieces.last_mut() {
            Some(run) if index(inner) > 0 && piece_of[number - 1] != UNWANTED => {
                run[inner].count += spans[inner].count
            }
            _ => pieces.push(spans),
        }
        piece_of[number] = pieces.len() as u32 - 1;
    }
    pieces.into_iter().map(Slab::new).collect()
}

#[cfg(test)]
mod tests {
    use std::cell::RefCell;
    use std::collections::BTreeSet;

    use proptest::prelude::*;

    use super::*;

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: proptest::test_runner::RngSeed::Fixed(1), failure_persistence: None, ..ProptestConfig::default() })]

        #[test]
        fn exactly_the_chunks_of_the_points_are_read(
            starts in [0..9_u64, 0..9_u64],
            chunks in [1..6_u64, 1..6_u64],
            points in proptest::collection::vec((0..12_u32, 0..12_u32), 1..20),
        ) {
            let slab = Slab::new(starts.map(|start| Span { start, count: 12, step: 1 }).to_vec());
            let touched = RefCell::new(BTreeSet::new());
            let read = |piece: &Slab| {
                let along = |axis: usize| piece.spans()[axis].start..=piece.spans()[axis].last();
                let places = || along(0).flat_map(|y| along(1).map(move |x| (y, x)));
                touched.borrow_mut().extend(places().map(|(y, x)| (y / chunks[0], x / chunks[1])));
                Ok(places().map(|(y, x)| y * 100 + x).collect::<Vec<_>>().into())
            };
            let (ys, xs): (Vec<u32>, Vec<u32>) = points.iter().copied().unzip();
            let gathered = gather(&slab, &[&ys, &xs], &chunks, read).unwrap();

            let places = || points.iter().map(|&(y, x)| (starts[0] + u64::from(y), starts[1] + u64::from(x)));
            prop_assert_eq!(gathered.into_f64().unwrap(), places().map(|(y, x)| (y * 100 + x) as f64).collect::<Vec<_>>());
            prop_assert_eq!(touched.into_inner(), places().map(|(y, x)| (y / chunks[0], x / chunks[1])).collect());
        }
    }
}
