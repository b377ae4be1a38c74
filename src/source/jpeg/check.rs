//! Whether a JPEG file has all its blocks.

use std::io::{BufRead, SeekFrom};
use std::ops::Range;

use super::outline::{END_OF_IMAGE, INDEX, MOST_SCANS, START, START_OF_SCAN};
use super::scans::{Huffman, Part, Pass, read_interval};
use crate::parts::Input;
use crate::parts::side::{read_exact, take};
use crate::source::entry::Warnings;
use crate::source::tiff::fields::read_longs;
use crate::{Error, ErrorKind, Options, Result, memory};

const HUFFMAN_TABLES: u8 = 0xc4;
const RESTART_INTERVAL: u8 = 0xdd;
/// The index's tag with four numbers for each picture: its kind, length, offset and dependants.
const PICTURE_ENTRIES: u16 = 0xb002;

pub(super) fn check(input: &mut dyn Input, len: u64, options: &Options) -> Result<Warnings> {
    Ok([check_picture(input, len, options)?, check_later_pictures(input, len, options)?].concat())
}

/// Counts the blocks of the picture that comes next, if it is Huffman-coded. Any other kind need only have a scan
/// and an end.
fn check_picture(input: &mut dyn Input, len: u64, options: &Options) -> Result<Warnings> {
    let start = input.stream_position()?;
    if len <= options.limits.memory {
        match count_blocks(input) {
            Err(error) if error.kind() == ErrorKind::Unsupported => _ = input.seek(SeekFrom::Start(start))?,
            outcome => return outcome,
        }
    }
    find_end(input, false).map(|()| Vec::new())
}

/// Fails if the file ends within a picture that its index lists, such as a second view or a gain map. One that is
/// not there at all is only warned of, since editors drop those pictures and keep the index.
pub(super) fn check_later_pictures(input: &mut dyn Input, len: u64, options: &Options) -> Result<Warnings> {
    let past_the_end = listed_pictures(input)?.into_iter().filter(|picture| picture.end > len);
    let Some(start) = past_the_end.map(|picture| picture.start).min() else { return Ok(Vec::new()) };
    if start + START.len() as u64 <= len {
        input.seek(SeekFrom::Start(start))?;
        if take(input)? == START {
            return check_picture(input, len, options).map_err(|error| error.within("a later picture"));
        }
    }
    Ok(vec!["the JPEG file lists a further picture that it does not hold".into()])
}

/// Where the index puts each picture but the first.
fn listed_pictures(input: &mut dyn Input) -> Result<Vec<Range<u64>>> {
    input.rewind()?;
    while let Some(marker) = next_marker(input, None)?.filter(|&marker| marker != START_OF_SCAN) {
        let segment = read_segment(input, marker)?;
        if let Some(index) = segment.strip_prefix(INDEX.1).filter(|_| marker == INDEX.0) {
            let base = input.stream_position()? - index.len() as u64;
            let entries = read_longs(index, PICTURE_ENTRIES).unwrap_or_default();
            let place = |&[_, len, offset, _]: &[u64; 4]| base + offset..base + offset + len;
            return Ok(entries.as_chunks().0.iter().skip(1).map(place).collect());
        }
    }
    Ok(Vec::new())
}

/// Passes over segments and scans, up to the end-of-image marker. JPEG-LS has the same markers.
pub(crate) fn find_end(input: &mut dyn Input, mut has_scan: bool) -> Result<()> {
    loop {
        match next_marker(input, None)?.ok_or_else(truncated)? {
            END_OF_IMAGE if has_scan => return Ok(()),
            END_OF_IMAGE => return Err(no_scan()),
            marker => has_scan |= read_segment(input, marker).map(|_| marker == START_OF_SCAN)?,
        }
    }
}

fn truncated() -> Error {
    Error::damaged("the JPEG file is truncated")
}

fn no_scan() -> Error {
    Error::damaged("the JPEG file has no scan")
}

fn unusual() -> Error {
    Error::unsupported("its blocks cannot be counted")
}

/// The next marker, or none at the end of the file. The bytes before it go to `coded`, without their stuffing.
fn next_marker(input: &mut dyn Input, mut coded: Option<&mut Vec<u8>>) -> Result<Option<u8>> {
    let mut follows_ff = false;
    loop {
        let bytes = input.fill_buf()?;
        let (data, used): (&[u8], _) = match (follows_ff, bytes.first()) {
            (_, None) => return Ok(None),
            (_, Some(0xff)) => (&[], 1),
            (true, Some(0)) => (&[0xff], 1),
            (true, Some(&marker)) => {
                input.consume(1);
                return Ok(Some(marker));
            }
            (false, _) => {
                let through_ff = &bytes[..(&mut &*bytes).skip_until(0xff)?];
                (through_ff.strip_suffix(&[0xff]).unwrap_or(through_ff), through_ff.len())
            }
        };
        follows_ff = bytes[used - 1] == 0xff;
        coded.as_mut().map_or(Ok(()), |coded| memory::append(coded, data))?;
        input.consume(used);
    }
}

/// What follows a marker.
fn read_segment(input: &mut dyn Input, marker: u8) -> Result<Vec<u8>> {
    // JPEG-LS's stuffing, restarts, and the start of the image.
    if matches!(marker, ..0xc0 | 0xd0..=0xd8) {
        return Ok(Vec::new());
    }
    let mut segment = vec![0; u16::from_be_bytes(take(input)?).saturating_sub(2).into()];
    read_exact(input, &mut segment).map(|()| segment)
}

struct Component {
    id: u8,
    /// Its blocks across and down a minimum coded unit.
    sampling: [u32; 2],
    /// A bit for each coefficient whose last bit has come.
    finished: u64,
    has_dc: bool,
    nonzero: Vec<u64>,
}

/// What the segments so far have said.
#[derive(Default)]
struct FrameHeader {
    is_progressive: bool,
    size: [u32; 2],
    components: Vec<Component>,
    /// The DC tables, then the AC tables.
    tables: [[Option<Huffman>; 4]; 2],
    restart_interval: usize,
    scans: usize,
}

fn count_blocks(input: &mut dyn Input) -> Result<Warnings> {
    let mut frame = FrameHeader::default();
    let mut marker = next_marker(input, None)?;
    while frame.scans == 0 || frame.components.iter().any(|component| component.finished != u64::MAX) {
        marker = match marker.ok_or_else(truncated)? {
            END_OF_IMAGE if frame.scans == 0 => return Err(no_scan()),
            // A progression may stop short of the last bits.
            END_OF_IMAGE if frame.components.iter().all(|component| component.has_dc) => {
                return Ok(Vec::new());
            }
            END_OF_IMAGE => {
                return Err(Error::damaged("the JPEG file ends before every component has a scan"));
            }
            START_OF_SCAN => {
                read_segment(input, START_OF_SCAN).and_then(|header| frame.read_scan(&header, input))?
            }
            marker => {
                frame.note(marker, &read_segment(input, marker)?).ok_or_else(unusual)?;
                next_marker(input, None)?
            }
        };
    }
    let end = match marker {
        Some(END_OF_IMAGE) => Ok(()),
        Some(marker) => read_segment(input, marker).and_then(|_| find_end(input, true)),
        None => Err(truncated()),
    };
    match end {
        Err(error) if error.kind() == ErrorKind::Damaged => {
            Ok(vec!["the JPEG file has all its blocks, but no end marker".into()])
        }
        end => end.map(|()| Vec::new()),
    }
}

impl FrameHeader {
    /// Fails for a segment that is malformed, or belongs to another kind of JPEG.
    fn note(&mut self, marker: u8, mut segment: &[u8]) -> Option<()> {
        match marker {
            0xc0..=0xc2 if self.components.is_empty() => {
                let (&[_, h1, h0, w1, w0, count], list) = segment.split_first_chunk()?;
                self.is_progressive = marker == 0xc2;
                self.size = [[w1, w0], [h1, h0]].map(|side| u16::from_be_bytes(side).into());
                for &[id, sampling, _] in list.as_chunks().0.get(..count.into())? {
                    let sampling = [sampling >> 4, sampling & 15].map(u32::from);
                    self.components.push(Component {
                        id,
                        sampling,
                        finished: 0,
                        has_dc: false,
                        nonzero: Vec::new(),
                    });
                }
                let mut factors = self.components.iter().flat_map(|component| component.sampling);
                (!self.size.contains(&0) && factors.all(|factor| (1..=4).contains(&factor))).then_some(())?;
            }
            HUFFMAN_TABLES => {
                while let Some(&number) = segment.split_off_first() {
                    let class = self.tables.get_mut(usize::from(number >> 4))?;
                    *class.get_mut(usize::from(number & 15))? = Some(Huffman::read(&mut segment)?);
                }
            }
            0xc0..=0xcf => return None,
            RESTART_INTERVAL => self.restart_interval = u16::from_be_bytes(*segment.first_chunk()?).into(),
            _ => {}
        }
        Some(())
    }

    /// The minimum coded units of a scan of these components. One component alone has a block in each.
    fn units(&self, places: &[usize]) -> usize {
        let along = |axis: usize| {
            let most = self.components.iter().map(|component| component.sampling[axis]).fold(1, u32::max);
            let own = if let &[only] = places { self.components[only].sampling[axis] } else { 1 };
            (self.size[axis] * own).div_ceil(8 * most) as usize
        };
        along(0) * along(1)
    }

    /// Reads a scan's coded data, and gives the marker after it.
    fn read_scan(&mut self, header: &[u8], input: &mut dyn Input) -> Result<Option<u8>> {
        let [_, ref selectors @ .., first, last, approximation] = *header else { return Err(unusual()) };
        let (selectors, mut places) = (selectors.as_chunks::<2>().0, Vec::new());
        for [id, _] in selectors {
            // Some encoders give every component one number.
            let is_next = |place: &usize| self.components[*place].id == *id && !places.contains(place);
            places.push((0..self.components.len()).find(is_next).ok_or_else(unusual)?);
        }
        let band = u32::from(first)..=u32::from(last);
        let is_ac_band = first <= last && last < 64 && places.len() == 1 && self.components[places[0]].has_dc;
        self.scans += 1;
        let pass = match (first, approximation >> 4) {
            _ if places.is_empty() || self.scans > MOST_SCANS => return Err(unusual()),
            _ if !self.is_progressive => Pass::Sequential,
            (0, 0) if last == 0 => Pass::FirstDc,
            (0, _) if last == 0 => Pass::RefinedDc,
            (1.., 0) if is_ac_band => Pass::FirstAc(band.clone()),
            (1.., _) if is_ac_band => Pass::RefinedAc(band.clone()),
            _ => return Err(unusual()),
        };
        let (units, mut nonzero) =
            (self.units(&places), std::mem::take(&mut self.components[places[0]].nonzero));
        let table = |class: usize, number: u8| self.tables[class].get(usize::from(number))?.as_ref();
        let part = |(&place, &[_, tables]): (&usize, &[u8; 2])| Part {
            blocks: if places.len() == 1 { 1 } else { self.components[place].sampling.iter().product() },
            dc: table(0, tables >> 4),
            ac: table(1, tables & 15),
        };
        let parts: Vec<_> = places.iter().zip(selectors).map(part).collect();
        let step = if self.restart_interval == 0 { units } else { self.restart_interval };
        let (mut coded, mut marker) = (Vec::new(), Some(0xd0));
        for start in (0..units).step_by(step) {
            coded.clear();
            if matches!(marker, Some(0xd0..=0xd7)) {
                marker = next_marker(input, Some(&mut coded))?;
            }
            read_interval(&coded, &pass, &parts, start..units.min(start + step), &mut nonzero)?;
        }
        self.components[places[0]].nonzero = nonzero;
        let finished = match pass {
            Pass::Sequential => u64::MAX,
            _ if approximation & 15 == 0 => band.fold(0, |bits, place| bits | 1 << place),
            _ => 0,
        };
        for place in places {
            self.components[place].finished |= finished;
            self.components[place].has_dc = true;
        }
        Ok(marker)
    }
}
