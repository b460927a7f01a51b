//! Text as people save it: any byte-order mark, UTF-16 without one, code pages, any line ending.

use std::fs::File;
use std::io::Read;
use std::path::Path;
use std::str::Utf8Chunk;

use encoding_rs::{Decoder, Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};
use lazo_sdk::{Error, Result};

use crate::failure::{unreadable, within};
use crate::limits::TEXT_BYTES;

const READ_BYTES: u64 = 64 << 10;

pub struct Text {
    /// Every line ends in `\n`.
    pub text: String,
    /// Says so if a code page had to be assumed.
    pub warning: Option<String>,
}

/// `encoding` is a name such as `windows-1251`, for text that does not mark its own.
pub fn decode(bytes: &[u8], encoding: Option<&str>) -> Result<Text> {
    let mut lines = Lines::new(bytes, encoding)?;
    let mut text = String::new();
    while lines.append_next(&mut text)? {
        text.push('\n');
    }
    Ok(Text { text, warning: lines.warning() })
}

/// Reads and decodes a file of up to 16 MiB.
pub fn read(path: &Path, encoding: Option<&str>) -> Result<Text> {
    read_up_to(path, encoding, TEXT_BYTES).map_err(|error| within(path.display(), error))
}

pub(crate) fn read_up_to(path: &Path, encoding: Option<&str>, limit: u64) -> Result<Text> {
    let mut bytes = Vec::new();
    File::open(path).and_then(|file| file.take(limit + 1).read_to_end(&mut bytes)).map_err(unreadable)?;
    if bytes.len() as u64 > limit {
        return Err(Error::new(format!("it is larger than the limit of {} MiB", limit >> 20)));
    }
    decode(&bytes, encoding)
}

/// A field of a binary file, and whether it had to be taken from a code page.
pub(crate) fn decode_field(bytes: &[u8], legacy: Option<&'static Encoding>) -> (String, bool) {
    match str::from_utf8(bytes) {
        Ok(text) => (text.into(), false),
        Err(_) if let Some(legacy) = legacy => (legacy.decode_without_bom_handling(bytes).0.into(), false),
        // One stray byte must not spoil the UTF-8 around it.
        Err(_) => {
            let part =
                |part: Utf8Chunk| part.valid().to_owned() + &WINDOWS_1252.decode_without_bom_handling(part.invalid()).0;
            (bytes.utf8_chunks().map(part).collect(), true)
        }
    }
}

/// UTF-8, with each byte that does not fit read as windows-1252.
pub fn lenient(bytes: &[u8]) -> String {
    decode_field(bytes, None).0
}

pub(crate) fn encoding_named(name: &str) -> Result<&'static Encoding> {
    let plain = name.to_lowercase().replace('_', "-");
    let label = match plain.as_str() {
        "latin-1" | "ansi" => "latin1",
        "mac-roman" | "macroman" => "macintosh",
        "cp932" => "shift_jis",
        "cp936" => "gbk",
        "cp949" => "euc-kr",
        "cp950" => "big5",
        "utf-8-sig" => "utf-8",
        other => other,
    };
    Encoding::for_label_no_replacement(label.as_bytes()).ok_or_else(|| {
        Error::new(format!("unknown encoding `{name}`"))
            .help("some known ones are utf-8, utf-16le, windows-1250, windows-1251, windows-1252, macintosh, shift_jis")
            .at("encoding")
    })
}

/// In UTF-16, digits, separators and line ends have a zero in every other byte.
fn utf16_without_mark(start: &[u8]) -> Option<&'static Encoding> {
    let start = &start[..start.len().min(4096)];
    let zeros = |offset| start.iter().skip(offset).step_by(2).filter(|byte| **byte == 0).count();
    let stands_out = |these: usize, those: usize| these > start.len() / 16 && these > 8 * those;
    let (even, odd) = (zeros(0), zeros(1));
    stands_out(odd, even).then_some(UTF_16LE).or(stands_out(even, odd).then_some(UTF_16BE))
}

/// The lines of a text of any size.
pub(crate) struct Lines<R> {
    source: R,
    /// For all but UTF-8 and an assumed code page, which are told apart line by line.
    decoder: Option<Decoder>,
    must_be_utf8: bool,
    buffer: Vec<u8>,
    used: usize,
    is_drained: bool,
    number: usize,
    first_assumed: Option<usize>,
}

impl<R: Read> Lines<R> {
    pub(crate) fn new(mut source: R, encoding: Option<&str>) -> Result<Self> {
        let mut start = Vec::new();
        source.by_ref().take(READ_BYTES).read_to_end(&mut start).map_err(unreadable)?;
        if start.starts_with(b"\xFF\xFE\0\0") || start.starts_with(b"\0\0\xFE\xFF") {
            return Err(Error::new("the text is in UTF-32").help("save it as UTF-8"));
        }
        if start.starts_with(b"PK\x03\x04") || start.starts_with(b"\xD0\xCF\x11\xE0") {
            return Err(Error::new("it is a workbook, a document or a ZIP archive, not plain text")
                .help("unpack it, or save it as CSV or plain text"));
        }
        let named = encoding.map(encoding_named).transpose()?;
        let (marked, mark) = Encoding::for_bom(&start).unzip();
        let encoding = marked.or(utf16_without_mark(&start)).or(named);
        let mut lines = Self {
            source,
            decoder: encoding.filter(|encoding| *encoding != UTF_8).map(Encoding::new_decoder_without_bom_handling),
            must_be_utf8: named == Some(UTF_8),
            buffer: Vec::new(),
            used: 0,
            is_drained: false,
            number: 0,
            first_assumed: None,
        };
        lines.take_in(&start[mark.unwrap_or(0)..]);
        Ok(lines)
    }

    fn take_in(&mut self, bytes: &[u8]) {
        self.buffer.drain(..std::mem::take(&mut self.used));
        self.is_drained = bytes.is_empty();
        let Some(decoder) = &mut self.decoder else { return self.buffer.extend_from_slice(bytes) };
        let mut text = String::with_capacity(4 * bytes.len() + 16);
        let _ = decoder.decode_to_string(bytes, &mut text, self.is_drained);
        self.buffer.extend_from_slice(text.as_bytes());
    }

    /// Where the next line ends in what is unused, and how long its ending is.
    fn next_ending(&mut self) -> Result<(usize, usize)> {
        loop {
            let rest = &self.buffer[self.used..];
            match memchr::memchr2(b'\n', b'\r', rest) {
                Some(end) if end + 2 < rest.len() || self.is_drained => {
                    // Python's `csv` on Windows doubles the carriage return.
                    let ending = [&b"\r\r\n"[..], b"\r\n"].into_iter().find(|ending| rest[end..].starts_with(ending));
                    return Ok((end, ending.map_or(1, <[u8]>::len)));
                }
                None if self.is_drained => return Ok((rest.len(), 0)),
                _ if rest.len() as u64 > TEXT_BYTES => {
                    let (line, limit) = (self.number + 1, TEXT_BYTES >> 20);
                    return Err(Error::new(format!("line {line} is longer than the limit of {limit} MiB")));
                }
                _ => {
                    let mut more = Vec::with_capacity(READ_BYTES as usize);
                    let wanted = READ_BYTES.max(rest.len() as u64);
                    self.source.by_ref().take(wanted).read_to_end(&mut more).map_err(unreadable)?;
                    self.take_in(&more);
                }
            }
        }
    }

    /// Adds the next line to `text`, without its ending, and says whether there was one.
    pub(crate) fn append_next(&mut self, text: &mut String) -> Result<bool> {
        let (length, ending) = self.next_ending()?;
        if length + ending == 0 {
            return Ok(false);
        }
        let mut line = &self.buffer[self.used..][..length];
        (self.used, self.number) = (self.used + length + ending, self.number + 1);
        // Joined files have a mark in the middle; DOS and crashes leave padding at the end.
        while let [0xEF, 0xBB, 0xBF, rest @ ..] | [rest @ .., 0 | 0x1A] = line {
            line = rest;
        }
        match str::from_utf8(line) {
            Ok(line) => text.push_str(line),
            Err(_) if self.must_be_utf8 => {
                return Err(Error::new(format!("line {} is not UTF-8", self.number)).at("encoding"));
            }
            Err(_) => {
                let line = decode_field(line, None).0;
                // The code pages in use agree on these signs.
                if line.chars().any(|c| !c.is_ascii() && !"µ°±".contains(c)) {
                    self.first_assumed.get_or_insert(self.number);
                }
                text.push_str(&line);
            }
        }
        Ok(true)
    }

    /// The number of the line given last.
    pub(crate) fn number(&self) -> usize {
        self.number
    }

    pub(crate) fn warning(&self) -> Option<String> {
        let line = self.first_assumed?;
        Some(format!("line {line} is not UTF-8, and was read as Western European text (windows-1252)"))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_way_of_saving_gives_the_same_text() {
        let clean = "¿Tienes frío?\n\nO1 (µV)\n";
        let utf16 = |text: &str, order: fn(u16) -> [u8; 2]| text.encode_utf16().flat_map(order).collect::<Vec<_>>();
        let marked = format!("\u{FEFF}{}", clean.replace('\n', "\r\n"));
        let saved = [
            marked.clone().into_bytes(),
            clean.replace('\n', "\r").into_bytes(),
            clean.replace('\n', "\r\r\n").into_bytes(),
            clean.trim_end().into(),
            utf16(&marked, u16::to_le_bytes),
            utf16(&marked, u16::to_be_bytes),
            utf16(clean, u16::to_le_bytes),
            utf16(clean, u16::to_be_bytes),
        ];
        for bytes in saved {
            let Text { text, warning } = decode(&bytes, None).unwrap();
            assert_eq!((text.as_str(), warning), (clean, None), "{bytes:?}");
        }
    }

    #[test]
    fn a_code_page_is_named_or_its_guess_is_stated() {
        let western = decode(b"a\n\xBFfr\xEDo?", None).unwrap();
        assert_eq!(western.text, "a\n¿frío?\n");
        assert!(western.warning.unwrap().starts_with("line 2 "));
        assert_eq!(decode(b"\xC4\xE0", Some("cp1251")).unwrap().text, "Да\n");
        assert!(decode(b"\xC4\xE0", Some("utf-8")).is_err());
        assert!(decode(b"", Some("klingon")).is_err());
    }

    #[test]
    fn a_line_ending_may_straddle_two_reads() {
        for length in READ_BYTES as usize - 3..READ_BYTES as usize + 1 {
            let line = "x".repeat(length);
            assert_eq!(decode(format!("{line}\r\ny").as_bytes(), None).unwrap().text, format!("{line}\ny\n"));
        }
    }
}
