//! The container of a checkpoint: a header in JSON, named arrays, and the solvers' memory, under
//! one checksum. `docs/formats.md` describes it.

use std::collections::HashMap;
use std::fs::File;
use std::io::{self, BufReader, BufWriter, Read, Seek, SeekFrom, Write};
use std::path::Path;

use crc32fast::Hasher;
use serde::Serialize;
use serde::de::DeserializeOwned;

const MAGIC: &[u8; 16] = b"atwood-restart\r\n";
pub const CHECKPOINT_FORMAT: u64 = 1;

pub struct CheckpointWriter<'a>(BufWriter<Summing<'a>>);

struct Summing<'a> {
    out: &'a mut dyn Write,
    sum: Hasher,
    /// The encoder of the solvers' memory drops the cause.
    failure: Option<io::Error>,
}

impl Write for Summing<'_> {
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
    pub fn new(out: &'a mut dyn Write, header: &impl Serialize) -> io::Result<Self> {
        let mut writer = Self(BufWriter::with_capacity(
            1 << 16,
            Summing { out, sum: Hasher::new(), failure: None },
        ));
        writer.0.write_all(MAGIC)?;
        writer.0.write_all(&CHECKPOINT_FORMAT.to_le_bytes())?;
        writer.text(&serde_json::to_string(header)?)?;
        Ok(writer)
    }

    fn text(&mut self, text: &str) -> io::Result<()> {
        self.0.write_all(&(text.len() as u64).to_le_bytes())?;
        self.0.write_all(text.as_bytes())
    }

    pub fn array(
        &mut self,
        name: &str,
        mut values: impl Iterator<Item = f64> + Clone,
    ) -> io::Result<()> {
        self.text(name)?;
        self.0.write_all(&(values.clone().count() as u64).to_le_bytes())?;
        values.try_for_each(|value| self.0.write_all(&value.to_le_bytes()))
    }

    pub fn finish(
        mut self,
        memory: impl FnOnce(&mut dyn Write) -> io::Result<()>,
    ) -> io::Result<()> {
        self.text("")?;
        memory(&mut self.0)?;
        let Summing { out, sum, failure } =
            self.0.into_inner().map_err(io::IntoInnerError::into_error)?;
        failure.map_or_else(|| out.write_all(&sum.finalize().to_le_bytes()), Err)
    }
}

pub struct CheckpointReader {
    file: BufReader<File>,
    /// Where each starts, and its length.
    arrays: HashMap<String, (u64, u64)>,
    memory: u64,
}

pub enum Unreadable {
    Damaged(String),
    /// Of this format.
    Newer(u64),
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
    /// Checks the whole file, and returns its header too.
    pub fn open<H: DeserializeOwned>(path: &Path) -> Result<(Self, H), Unreadable> {
        let mut file = BufReader::with_capacity(1 << 16, File::open(path)?);
        let (length, mut sum) = (
            file.get_ref().metadata()?.len(),
            Summing { out: &mut io::sink(), sum: Hasher::new(), failure: None },
        );
        io::copy(&mut file.by_ref().take(length.saturating_sub(4)), &mut sum)?;
        if bytes(&mut file)? != sum.sum.finalize().to_le_bytes() {
            return Err(Unreadable::Damaged("its checksum is wrong".into()));
        }
        file.rewind()?;
        match (bytes(&mut file)? == *MAGIC, u64::from_le_bytes(bytes(&mut file)?)) {
            (true, CHECKPOINT_FORMAT) => {}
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

    /// An array that the file lacks is empty.
    pub fn array(&mut self, name: &str) -> io::Result<Vec<f64>> {
        let (start, count) = self.arrays.get(name).copied().unwrap_or_default();
        self.file.seek(SeekFrom::Start(start))?;
        (0..count).map(|_| bytes(&mut self.file).map(f64::from_le_bytes)).collect()
    }

    pub fn memory(&mut self) -> io::Result<&mut dyn Read> {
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
