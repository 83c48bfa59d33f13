//! Reads and writes the checkpoint file format: a JSON header, named arrays and the solver archive,
//! under one checksum. `docs/formats.md` describes it.

use std::collections::HashMap;
use std::fs::File;
use std::io::{self, BufReader, BufWriter, Read, Seek, SeekFrom, Write};
use std::path::Path;

use crc32fast::Hasher;
use serde::Serialize;
use serde::de::DeserializeOwned;

use crate::parallel::Order;

const MAGIC: &[u8; 16] = b"atwood-restart\r\n";
/// The newest format. A run whose mesh does not adapt writes the first.
const NEWEST_FORMAT: u64 = 2;

pub struct CheckpointWriter<'a>(BufWriter<ChecksumWriter<'a>>);

struct ChecksumWriter<'a> {
    out: &'a mut dyn Write,
    sum: Hasher,
    /// The first write error, kept here because the encoder of the solver archive would drop its
    /// cause.
    failure: Option<io::Error>,
}

impl Write for ChecksumWriter<'_> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.sum.update(bytes);
        if self.failure.is_none() {
            self.failure = self.out.write_all(bytes).err();
        }
        Ok(bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

impl<'a> CheckpointWriter<'a> {
    pub fn new(out: &'a mut dyn Write, format: u64, header: &impl Serialize) -> io::Result<Self> {
        let mut writer = Self(BufWriter::with_capacity(
            1 << 16,
            ChecksumWriter { out, sum: Hasher::new(), failure: None },
        ));
        writer.0.write_all(MAGIC)?;
        writer.0.write_all(&format.to_le_bytes())?;
        writer.text(&serde_json::to_string(header)?)?;
        Ok(writer)
    }

    fn text(&mut self, text: &str) -> io::Result<()> {
        self.0.write_all(&(text.len() as u64).to_le_bytes())?;
        self.0.write_all(text.as_bytes())
    }

    /// Collective: writes an array of `width` values for each item, in the global `order`. A write
    /// error is held back until `finish`, so that the ranks stay in step.
    pub fn array(
        &mut self,
        name: &str,
        (order, width): (&Order, usize),
        value: impl Fn(u32, usize) -> f64,
    ) -> io::Result<()> {
        self.text(name)?;
        let mut written = self.0.write_all(&((order.total * width) as u64).to_le_bytes());
        order.gather(width, value, |values| {
            written = values.iter().try_for_each(|value| self.0.write_all(&value.to_le_bytes()));
        });
        written
    }

    pub fn finish(
        mut self,
        memory: impl FnOnce(&mut dyn Write) -> io::Result<()>,
    ) -> io::Result<()> {
        self.text("")?;
        memory(&mut self.0)?;
        let ChecksumWriter { out, sum, failure } =
            self.0.into_inner().map_err(io::IntoInnerError::into_error)?;
        failure.map_or_else(|| out.write_all(&sum.finalize().to_le_bytes()), Err)
    }
}

pub struct CheckpointReader {
    file: BufReader<File>,
    /// For each array by name, its byte offset in the file and its number of values.
    arrays: HashMap<String, (u64, u64)>,
    memory: u64,
}

pub enum Unreadable {
    Damaged(String),
    /// The file has this format number, which this version cannot read.
    Newer(u64),
}

impl Unreadable {
    pub fn describe(&self, path: &Path) -> String {
        match self {
            Self::Damaged(cause) => format!("{} is corrupt: {cause}", path.display()),
            Self::Newer(format) => {
                format!(
                    "{} has format {format}, which needs a later version of Atwood",
                    path.display()
                )
            }
        }
    }
}

impl From<io::Error> for Unreadable {
    fn from(error: io::Error) -> Self {
        Self::Damaged(if error.kind() == io::ErrorKind::UnexpectedEof {
            "it is cut short".into()
        } else {
            error.to_string()
        })
    }
}

impl CheckpointReader {
    /// Checks the checksum of a checkpoint, which takes reading the whole file.
    pub fn verify(path: &Path) -> Result<(), Unreadable> {
        let mut file = BufReader::with_capacity(1 << 16, File::open(path)?);
        let length = file.get_ref().metadata()?.len();
        let mut sum = ChecksumWriter { out: &mut io::sink(), sum: Hasher::new(), failure: None };
        io::copy(&mut file.by_ref().take(length.saturating_sub(4)), &mut sum)?;
        if bytes(&mut file)? != sum.sum.finalize().to_le_bytes() {
            return Err(Unreadable::Damaged("its checksum is wrong".into()));
        }
        Ok(())
    }

    /// Opens a checkpoint that has passed `verify`, and returns the reader and the header.
    pub fn open<H: DeserializeOwned>(path: &Path) -> Result<(Self, H), Unreadable> {
        let mut file = BufReader::with_capacity(1 << 16, File::open(path)?);
        let length = file.get_ref().metadata()?.len();
        match (bytes(&mut file)? == *MAGIC, u64::from_le_bytes(bytes(&mut file)?)) {
            (true, 1..=NEWEST_FORMAT) => {}
            (true, format) => return Err(Unreadable::Newer(format)),
            (false, _) => return Err(Unreadable::Damaged("it is no checkpoint".into())),
        }
        let header = serde_json::from_str(&text(&mut file)?).map_err(io::Error::other)?;
        let mut arrays = HashMap::new();
        loop {
            let name = text(&mut file)?;
            if name.is_empty() {
                return Ok((Self { memory: file.stream_position()?, file, arrays }, header));
            }
            let (count, start) = (u64::from_le_bytes(bytes(&mut file)?), file.stream_position()?);
            file.seek(SeekFrom::Start(start + 8 * count.min(length)))?;
            arrays.insert(name, (start, count));
        }
    }

    /// The number of values in an array; zero if the file lacks it.
    pub fn length(&self, name: &str) -> usize {
        self.arrays.get(name).map_or(0, |array| array.1 as usize)
    }

    /// Reads selected items of an array that has `width` values per item. `places` gives
    /// `(position, item)` by ascending position, and `take` receives each item with its values.
    pub fn read<T>(
        &mut self,
        name: &str,
        (places, width): (impl IntoIterator<Item = (usize, T)>, usize),
        mut take: impl FnMut(T, &[f64]),
    ) -> io::Result<()> {
        self.file.seek(SeekFrom::Start(self.arrays.get(name).map_or(0, |array| array.0)))?;
        let (mut next, mut values) = (0, vec![0.0; width]);
        for (place, thing) in places {
            self.file.seek_relative((8 * width * (place - next)) as i64)?;
            for value in &mut values {
                *value = f64::from_le_bytes(bytes(&mut self.file)?);
            }
            take(thing, &values);
            next = place + 1;
        }
        Ok(())
    }

    pub fn solver_archive(&mut self) -> io::Result<&mut dyn Read> {
        self.file.seek(SeekFrom::Start(self.memory))?;
        Ok(&mut self.file)
    }
}

fn bytes<const N: usize>(file: &mut impl Read) -> io::Result<[u8; N]> {
    let mut bytes = [0; N];
    file.read_exact(&mut bytes).map(|()| bytes)
}

fn text(file: &mut impl Read) -> io::Result<String> {
    let length = u64::from_le_bytes(bytes(file)?);
    io::read_to_string(file.take(length))
}
