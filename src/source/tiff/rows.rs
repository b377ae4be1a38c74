//! A page's rows, from its strips or tiles in the file.

use std::io::Write;

use super::chunking::{Batch, Chunking, Page, Piece};
use super::coding;
use super::ifd::File;
use crate::parts::samples::flip_signs;
use crate::{Error, Limits, Result, threads};

/// Reads a batch's pieces, and works on them in parallel.
pub(super) fn each_piece<T: Send>(
    file: &mut File,
    chunking: &Chunking,
    batch: &Batch,
    limits: &Limits,
    work: impl Fn(&Chunking, &Piece, Vec<u8>, &Limits) -> Result<T> + Sync,
) -> Result<Vec<T>> {
    limits
        .check_memory(batch.pieces.iter().fold(0, |sum, piece| piece.chunk.span.len.saturating_add(sum)))?;
    limits.check_memory(
        batch.pieces.iter().fold(0, |sum, piece| (chunking.least_bytes(piece) as u64).saturating_add(sum)),
    )?;
    let coded = batch.pieces.iter().map(|piece| file.bytes(piece.chunk.span.offset, piece.chunk.span.len));
    let coded = coded.collect::<Result<Vec<_>>>()?;
    let done =
        threads::map(batch.pieces.iter().zip(coded), |(piece, coded)| work(chunking, piece, coded, limits));
    // The first error in the file's order, whichever thread met one first.
    done.into_iter().collect()
}

/// A function that fills its argument with the next rows of a page.
pub(super) fn rows_of<'a>(
    file: &'a mut File,
    page: &'a Page,
    limits: &'a Limits,
) -> impl FnMut(&mut [u8]) -> Result<()> {
    let chunking = &page.chunking;
    let (mut batches, mut samples, mut used) = (chunking.batches(&page.chunks), Vec::new(), 0);
    move |mut rows| {
        while !rows.is_empty() {
            if used == samples.len() {
                let batch = batches.next().ok_or_else(|| Error::misuse("more rows than the page has"))?;
                let plain = each_piece(file, chunking, &batch, limits, coding::decode)?;
                if samples.len() as u64 != chunking.batch_bytes(&batch) {
                    samples = limits.buffer(chunking.batch_bytes(&batch))?;
                }
                batch
                    .pieces
                    .iter()
                    .zip(plain)
                    .for_each(|(piece, plain)| chunking.scatter(piece, &plain, &mut samples));
                if chunking.flip_top_bit {
                    flip_signs(&mut samples, chunking.layout.bits.into());
                }
                used = 0;
            }
            used += rows.write(&samples[used..])?;
        }
        Ok(())
    }
}
