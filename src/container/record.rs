//! The preamble, and the checksummed records that describe what follows them.

use std::io::Read;

use crate::source::side::{get_number, put_number, read_exact};
use crate::{Error, Format, Info, Options, Result};

pub(crate) const MAGIC: &[u8; 4] = b"IMGZ";
const VERSION: u8 = 1;
const STORED: u8 = 0x80;
const EXACT: u8 = 0x40;
/// The bits of the flag byte that hold the extension's length.
const EXTENSION_BITS: u8 = 0x1f;
const LONGEST_EXTENSION: usize = 16;
const LONGEST_RECORD: u64 = 16 << 20;

/// Whether bytes start as an .imgz file does. Four are enough.
pub fn is_imgz(start: &[u8]) -> bool {
    start.starts_with(MAGIC)
}

fn is_extension(text: &[u8]) -> bool {
    text.len() <= LONGEST_EXTENSION && text.iter().all(u8::is_ascii_alphanumeric)
}

/// The start of a file.
pub(crate) struct Preamble {
    pub format: Format,
    pub stored: bool,
    pub exact: bool,
    /// Empty if there is none.
    extension: String,
}

impl Preamble {
    pub fn new(format: Format, stored: bool, options: &Options) -> Self {
        let extension = options.extension.clone().filter(|text| is_extension(text.as_bytes()));
        let exact = stored || options.exact || format != Format::Png;
        Self { format, stored, exact, extension: extension.unwrap_or_default() }
    }

    /// Appends the preamble, and starts the chain of checksums with it.
    pub(super) fn write(&self, out: &mut Vec<u8>) -> Chain {
        let start = out.len();
        let flags = (u8::from(self.stored) * STORED) | (u8::from(self.exact) * EXACT);
        out.extend(MAGIC);
        out.extend([VERSION, self.format.code(), flags | self.extension.len() as u8]);
        out.extend(self.extension.as_bytes());
        Chain(crc32fast::hash(&out[start..]))
    }

    /// A summary of the preamble alone.
    pub(super) fn info(&self) -> Info {
        Info {
            version: VERSION,
            format: self.format,
            extension: Some(self.extension.clone()).filter(|text| !text.is_empty()),
            stored: None,
            stored_detail: None,
            exact: self.exact,
            original_bytes: 0,
            compressed_bytes: 0,
            images: Vec::new(),
            metadata: Vec::new(),
            tile_modes: Default::default(),
        }
    }
}

/// The CRC-32 of the preamble and the records so far, so that none can be dropped, repeated or moved.
pub(super) struct Chain(u32);

impl Chain {
    /// The size of a record with a body of `len` bytes.
    pub fn record_len(len: usize) -> usize {
        (usize::BITS - (len | 1).leading_zeros()).div_ceil(7) as usize + len + 4
    }

    fn add(&mut self, bytes: &[u8]) {
        let mut hasher = crc32fast::Hasher::new_with_initial(self.0);
        hasher.update(bytes);
        self.0 = hasher.finalize();
    }

    pub fn write(&mut self, body: &[u8]) -> Result<Vec<u8>> {
        if body.len() as u64 > LONGEST_RECORD {
            return Err(Error::unsupported("a row has too many tiles to index"));
        }
        let mut record = Vec::with_capacity(Self::record_len(body.len()));
        put_number(body.len() as u64, &mut record);
        record.extend_from_slice(body);
        self.add(&record);
        record.extend(self.0.to_le_bytes());
        Ok(record)
    }

    /// Reads and checks a record, and returns its body.
    pub fn read(&mut self, input: &mut impl Read) -> Result<Vec<u8>> {
        let len = get_number(|| {
            let mut byte = [0];
            read_exact(input, &mut byte)?;
            self.add(&byte);
            Ok(byte[0])
        })?;
        if len > LONGEST_RECORD {
            return Err(Error::damaged(format!("an impossible length of {len} bytes")));
        }
        let mut body = Vec::new();
        input.take(len).read_to_end(&mut body)?;
        let mut checksum = [0; 4];
        read_exact(input, &mut checksum)?;
        self.add(&body);
        check(self.0, u32::from_le_bytes(checksum))?;
        Ok(body)
    }
}

pub(super) fn check(found: u32, recorded: u32) -> Result<()> {
    if found == recorded { Ok(()) } else { Err(Error::damaged("the checksum does not match")) }
}

/// Fails unless the input is at its end.
pub(super) fn expect_end(input: &mut impl Read) -> Result<()> {
    match input.take(1).read_to_end(&mut Vec::new())? {
        0 => Ok(()),
        _ => Err(Error::damaged("stray bytes follow the last section")),
    }
}

/// A file whose preamble and first record are read and checked.
pub(crate) struct Opened {
    pub preamble: Preamble,
    pub(super) chain: Chain,
    pub(super) record: Vec<u8>,
    /// Bytes read so far.
    pub(super) len: u64,
}

pub(crate) fn open(input: &mut impl Read) -> Result<Opened> {
    read_header(input).map_err(|error| error.within("header"))
}

fn read_header(input: &mut impl Read) -> Result<Opened> {
    let mut start = Vec::new();
    input.take(7).read_to_end(&mut start)?;
    if !MAGIC.starts_with(&start[..start.len().min(MAGIC.len())]) {
        return Err(Error::damaged("not an .imgz file"));
    }
    let [_, _, _, _, version, format, flags] = start[..] else {
        return Err(Error::damaged(if start.is_empty() {
            "the file is empty"
        } else {
            "the file is truncated"
        }));
    };
    // Checking as if the version were ours tells a damaged version byte from a newer file.
    start[MAGIC.len()] = VERSION;
    let mut chain = Chain(crc32fast::hash(&start));
    let mut extension = vec![0; usize::from(flags & EXTENSION_BITS)];
    let record = read_exact(input, &mut extension).and_then(|()| {
        chain.add(&extension);
        chain.read(input)
    });
    let record = match (version, record) {
        (VERSION, record) => record?,
        (_, Ok(_)) => return Err(Error::damaged("the version byte does not match the checksum")),
        (_, Err(_)) => return Err(Error::newer(format_args!("format version {version}"))),
    };
    if flags & !(STORED | EXACT | EXTENSION_BITS) != 0 {
        return Err(Error::newer("flag"));
    }
    if !is_extension(&extension) {
        return Err(Error::damaged("the extension is not letters and digits"));
    }
    let len = (start.len() + extension.len() + Chain::record_len(record.len())) as u64;
    let preamble = Preamble {
        format: Format::from_code(format)?,
        stored: flags & STORED != 0,
        exact: flags & EXACT != 0,
        extension: extension.into_iter().map(char::from).collect(),
    };
    Ok(Opened { preamble, chain, record, len })
}
