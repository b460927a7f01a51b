//! `lazo emulate`

use std::io::Write;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use lazo_emulators::{Cyton, CytonOptions, Scene, Terminal};
use lazo_sdk::{Error, SettingValue, Time, Value, host_now, json};
use signal_hook::consts::signal::{SIGHUP, SIGINT, SIGTERM};

use crate::failure::Failure;
use crate::terminal::say;

#[derive(clap::Subcommand)]
#[command(after_help = "The bare ADS1299 needs no command: run a graph with `--input ads1299:model`.")]
pub(crate) enum Board {
    /// An OpenBCI Cyton on a pseudo-terminal, whose path is printed
    Cyton(CytonFlags),
}

#[derive(clap::Args)]
pub(crate) struct CytonFlags {
    /// Also make a link to the port, until the emulator ends
    #[arg(long, value_name = "PATH")]
    link: Option<PathBuf>,
    /// End after this long, such as 60s [default: at Ctrl-C]
    #[arg(long, value_name = "TIME")]
    duration: Option<String>,
    /// With a Daisy module
    #[arg(long)]
    daisy: bool,
    /// A sine of 100 µV on every electrode, in place of the EEG
    #[arg(long, value_name = "HZ")]
    sine: Option<String>,
    /// A steady voltage on every electrode, such as 50mV
    #[arg(long, value_name = "VOLTAGE", allow_hyphen_values = true)]
    offset: Option<String>,
    /// Trigger pulses at this rate, on the pins D11 and A5
    #[arg(long, value_name = "HZ")]
    pulses: Option<String>,
    /// Of every electrode [default: 10kOhm]
    #[arg(long, value_name = "KOHM")]
    impedance: Option<String>,
    /// A channel, counted from 1, whose electrode is off
    #[arg(long, value_name = "CHANNEL")]
    off: Vec<String>,
    /// How fast the board's clock runs, such as 0.5%
    #[arg(long, value_name = "PERCENT", allow_hyphen_values = true)]
    drift: Option<String>,
    /// Lose packets, such as 2s:3 for three from 2 s into each stream
    #[arg(long, value_name = "TIME:COUNT")]
    lose: Vec<String>,
    /// Send stray bytes at this time of each stream
    #[arg(long, value_name = "TIME")]
    garbage: Vec<String>,
    /// Reboot once, at this time of a stream
    #[arg(long, value_name = "TIME")]
    reboot: Option<String>,
    /// Have firmware 2.0.1 in place of 3.1.2
    #[arg(long)]
    old_firmware: bool,
    /// Hand packets over this many at a time
    #[arg(long, value_name = "COUNT", default_value_t = 1, value_parser = clap::value_parser!(u64).range(1..=1000))]
    burst: u64,
    /// Be streaming already, as another program may have left it
    #[arg(long)]
    streaming: bool,
    /// Be a dongle whose board is switched off
    #[arg(long, conflicts_with = "streaming")]
    switched_off: bool,
}

pub(crate) fn execute(Board::Cyton(flags): Board) -> Result<(), Failure> {
    let (options, duration) = flags.read().map_err(|error| {
        let flag = error.path().first().map_or("", String::as_str);
        error.way_out().into_iter().fold(Error::new(format!("--{flag}: {}", error.message())), Error::help)
    })?;
    let interrupted = Arc::new(AtomicBool::new(false));
    for signal in [SIGINT, SIGTERM, SIGHUP] {
        // Without a handler the signal still ends the process, and only the link stays behind.
        let _ = signal_hook::flag::register(signal, interrupted.clone());
    }
    let mut terminal = Terminal::open().map_err(Failure::failed)?;
    let _link = flags.link.as_deref().map(|link| Link::new(link, &terminal.path())).transpose()?;
    let port = flags.link.as_ref().map_or(terminal.path(), |link| link.display().to_string());
    let _ = writeln!(std::io::stdout(), "{port}");
    say(&format!(
        "An emulated Cyton is on that port. In another terminal: lazo run alpha-feedback --input cyton:{port}"
    ));
    let end = duration.map_or(Time::MAX, |duration| host_now() + duration);
    let is_over = || interrupted.load(Ordering::Relaxed) || host_now() >= end;
    terminal.serve(Cyton::new(options), is_over).map_err(Failure::failed)
}

impl CytonFlags {
    fn read(&self) -> lazo_sdk::Result<(CytonOptions, Option<Time>)> {
        let loss = |text: &String| match text.split_once(':') {
            Some((at, frames)) => Ok(json!({"at": at, "frames": frames})),
            None => Err(Error::new(format!("`{text}` has no count")).help("write TIME:COUNT, such as 2s:3").at("lose")),
        };
        let lose: Vec<Value> = self.lose.iter().map(loss).collect::<lazo_sdk::Result<_>>()?;
        let Self { sine, offset, pulses, impedance, off, drift, .. } = self;
        let scene = json!({"sine": sine, "offset": offset, "pulses": pulses, "impedance": impedance, "off": off, "drift": drift, "lose": lose});
        let time = |flag: &str, text: &Option<String>| {
            text.as_ref().map(|text| Time::parse(&json!(text)).map_err(|error| error.at(flag))).transpose()
        };
        let options = CytonOptions {
            scene: Scene::parse(&scene)?,
            has_daisy: self.daisy,
            is_streaming: self.streaming,
            is_off: self.switched_off,
            burst: self.burst,
            reboot: time("reboot", &self.reboot)?,
            is_old: self.old_firmware,
            garbage: Vec::parse(&json!(self.garbage)).map_err(|error| error.at("garbage"))?,
        };
        Ok((options, time("duration", &self.duration)?))
    }
}

struct Link<'a>(&'a Path);

impl<'a> Link<'a> {
    fn new(path: &'a Path, port: &str) -> lazo_sdk::Result<Self> {
        std::os::unix::fs::symlink(port, path).map(|()| Self(path)).map_err(|error| {
            Error::new(format!("the link {} cannot be made: {error}", path.display()))
                .help("choose a path that is free")
        })
    }
}

impl Drop for Link<'_> {
    fn drop(&mut self) {
        let _ = std::fs::remove_file(self.0);
    }
}
