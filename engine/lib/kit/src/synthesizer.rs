//! Speech from espeak-ng, which runs as a program of its own.

use std::io::{ErrorKind, Write};
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

use lazo_sdk::prelude::*;

use crate::resample::to_sound_rate;

/// The most frames that a `speech` node says for one event: a minute.
pub const LONGEST_UTTERANCE: usize = 60 * 48_000;
const PROGRAM: &str = "espeak-ng";
const INSTALLING: &str = if cfg!(windows) {
    "the installer is at https://github.com/espeak-ng/espeak-ng/releases"
} else if cfg!(target_os = "macos") {
    "`brew install espeak-ng`"
} else {
    "`sudo apt install espeak-ng`"
};
/// Slower than espeak-ng's 175, for listeners who are ill.
const WORDS_A_MINUTE: &str = "150";
const WAV_HEADER_BYTES: usize = 44;
const MOST_CHARACTERS: usize = 20_000;
/// About −60 dBFS. What is quieter at either end is cut, so that the onset is the first sound.
const SILENCE: f64 = 1e-3;

choices! {
    /// The language of spoken prompts.
    pub enum Language { English = "en", Spanish = "es" }
}

/// Words as a graph file gives them: one text, or one for each language.
pub type Words = Either<String, Vec<(String, String)>>;

pub fn words_in(words: &Words, language: Language) -> Result<&str> {
    match words {
        Either::First(text) => Ok(text),
        Either::Second(texts) => {
            let found = texts.iter().find(|(code, _)| code == language.name());
            let missing = || Error::new(format!("there is no text for the language `{}`", language.name()));
            found.map(|(_, text)| text.as_str()).ok_or_else(missing)
        }
    }
}

/// Renders `text` at 48 kHz. `voice` is one of espeak-ng's variants, such as `f3` or `m2`.
/// A text with nothing to pronounce gives no samples.
pub fn speak(text: &str, language: Language, voice: Option<&str>) -> Result<Vec<f64>> {
    if text.chars().count() > MOST_CHARACTERS {
        return Err(Error::new(format!("a text to speak has at most {MOST_CHARACTERS} characters")));
    }
    if let Some(other) = voice.filter(|voice| !matches!(voice.as_bytes(), [b'm', b'1'..=b'7'] | [b'f', b'1'..=b'5'])) {
        return Err(Error::new(format!("unknown voice `{other}`")).help("the voices are m1 to m7 and f1 to f5"));
    }
    let voice = voice.map_or(language.name().into(), |variant| format!("{}+{variant}", language.name()));
    let wav = run_synthesizer(text, &voice)?;
    let Some((header, data)) = wav.split_first_chunk::<WAV_HEADER_BYTES>() else { return Ok(Vec::new()) };
    let rate = u32::from_le_bytes([header[24], header[25], header[26], header[27]]);
    if !header.starts_with(b"RIFF") || !(8000..=96_000).contains(&rate) {
        return Err(Error::new(format!("{PROGRAM} did not give a WAV stream")));
    }
    let samples: Vec<_> =
        data.as_chunks().0.iter().map(|pair| f64::from(i16::from_le_bytes(*pair)) / 32_768.0).collect();
    let is_heard = |sample: &f64| sample.abs() > SILENCE;
    Ok(match (samples.iter().position(is_heard), samples.iter().rposition(is_heard)) {
        (Some(first), Some(last)) => to_sound_rate(&samples[first..=last], rate),
        _ => Vec::new(),
    })
}

/// Its installer for Windows need not have put it on the path.
fn program() -> PathBuf {
    let folder = std::env::var_os("ProgramFiles").filter(|_| cfg!(windows));
    let installed = folder.map(|folder| Path::new(&folder).join(r"eSpeak NG\espeak-ng.exe"));
    installed.filter(|path| path.is_file()).unwrap_or(PROGRAM.into())
}

fn run_synthesizer(text: &str, voice: &str) -> Result<Vec<u8>> {
    let failure = |cause: std::io::Error| match cause.kind() {
        ErrorKind::NotFound => Error::new(format!("speech needs the program {PROGRAM}, which is not installed")).help(
            format!("install it ({INSTALLING}), or record the prompts yourself and name their folder in `prompts`"),
        ),
        _ => Error::new(format!("cannot run {PROGRAM}: {cause}")),
    };
    // The text goes through a pipe, so that none of it can be taken for an option.
    let mut child = Command::new(program())
        .args(["-v", voice, "-s", WORDS_A_MINUTE, "-b", "1", "--stdin", "--stdout"])
        .stdin(Stdio::piped())
        .stdout(Stdio::piped())
        .stderr(Stdio::piped())
        .spawn()
        .map_err(failure)?;
    let written = child.stdin.take().map_or(Ok(()), |mut pipe| writeln!(pipe, "{text}"));
    let output = child.wait_with_output().map_err(failure)?;
    if !output.status.success() {
        return Err(Error::new(format!("{PROGRAM} failed: {}", String::from_utf8_lossy(&output.stderr).trim())));
    }
    written.map(|()| output.stdout).map_err(failure)
}
