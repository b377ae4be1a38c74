//! A page's rows, from its strips or tiles in the file.

use std::io::Write;

use super::coding;
use super::grid::{Batch, Grid, Page, Piece};
use super::ifd::File;
use super::samples::flip_top_bits;
use crate::{Error, Limits, Result, threads};

/// Reads a batch's pieces, and works on them in parallel.
pub(super) fn each_piece<T: Send>(
    file: &mut File,
    grid: &Grid,
    batch: &Batch,
    limits: &Limits,
    work: impl Fn(&Grid, &Piece, Vec<u8>, &Limits) -> Result<T> + Sync,
) -> Result<Vec<T>> {
    limits
        .check_memory(batch.pieces.iter().fold(0, |sum, piece| piece.chunk.span.len.saturating_add(sum)))?;
    limits.check_memory(
        batch.pieces.iter().fold(0, |sum, piece| (grid.least_bytes(piece) as u64).saturating_add(sum)),
    )?;
    let coded = batch.pieces.iter().map(|piece| file.bytes(piece.chunk.span.offset, piece.chunk.span.len));
    let coded = coded.collect::<Result<Vec<_>>>()?;
    let done =
        threads::map(batch.pieces.iter().zip(coded), |(piece, coded)| work(grid, piece, coded, limits));
    // The first error in the file's order, whichever thread met one first.
    done.into_iter().collect()
}

/// A function that fills its argument with the next rows of a page.
pub(super) fn rows_of<'a>(
    file: &'a mut File,
    page: &'a Page,
    limits: &'a Limits,
) -> impl FnMut(&mut [u8]) -> Result<()> {
    let grid = &page.grid;
    let (mut batches, mut samples, mut used) = (grid.batches(&page.chunks), Vec::new(), 0);
    move |mut rows| {
        while !rows.is_empty() {
            if used == samples.len() {
                let batch = batches.next().ok_or_else(|| Error::misuse("more rows than the page has"))?;
                let plain = each_piece(file, grid, &batch, limits, coding::decode)?;
                if samples.len() as u64 != grid.batch_bytes(&batch) {
                    samples = limits.buffer(grid.batch_bytes(&batch))?;
                }
                batch
                    .pieces
                    .iter()
                    .zip(plain)
                    .for_each(|(piece, plain)| grid.scatter(piece, &plain, &mut samples));
                if grid.flip_top_bit {
                    flip_top_bits(grid.layout, &mut samples);
                }
                used = 0;
            }
            used += rows.write(&samples[used..])?;
        }
        Ok(())
    }
}
