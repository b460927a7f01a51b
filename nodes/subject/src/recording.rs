//! A real recording, read whole before the run to serve as the background.

use std::path::Path;

use lazo_formats::{Grid, Hints, within};
use lazo_kit::{Judge, State};
use lazo_sdk::Selection;
use lazo_sdk::prelude::*;

use crate::settings::{SubjectSettings, USUAL_RATE_HZ};

/// A shorter recording is too small a sample of anyone's EEG.
const SHORTEST_SECONDS: f64 = 20.0;
const LOWEST_RATE_HZ: f64 = 50.0;
/// Keeps what is held under 300 MB.
const MOST_VALUES: usize = 1 << 25;
/// The share of a channel's range within which a value is at its limit.
const AT_LIMIT: f64 = 1e-6;

pub(crate) struct Recording {
    pub(crate) format: SignalFormat,
    /// Channels interleaved, as are the next two.
    pub(crate) values: Vec<f64>,
    pub(crate) flags: Vec<Flags>,
    /// Where an electrode measured nothing. A response added there would stand out with no noise at all.
    pub(crate) is_dead: Vec<bool>,
}

impl Recording {
    pub(crate) fn read(path: &Path, settings: &SubjectSettings, setup: &mut Setup) -> Result<Self> {
        let hints = Hints { unit: settings.unit.clone(), kinds: setup.given_kinds().into(), ..Hints::default() };
        let file = lazo_formats::open(path, &hints)?;
        let in_file = |error| within(path.display(), error);
        let stream = file.stream_with(setup.wanted_channels()).map_err(in_file)?;
        let grid = Grid::of(&file.streams[stream]);
        let rate = settings.rate;
        if rate != USUAL_RATE_HZ && Rate::from_hz(rate) != Some(grid.rate) {
            let error = Error::new(format!("it is sampled at {}, but the subject's `rate` is {rate} Hz", grid.rate));
            return Err(in_file(error.help("set `rate` to the recording's, or take another recording")));
        }
        if grid.rate.hz() < LOWEST_RATE_HZ {
            let message = format!("it is sampled at {}, and the subject needs {LOWEST_RATE_HZ} Hz or more", grid.rate);
            return Err(in_file(Error::new(message)));
        }
        let all: Vec<_> = file.streams[stream].columns.iter().map(|column| column.assumed()).collect();
        let worn = worn_channels(&all, settings, setup).map_err(in_file)?;
        let format = SignalFormat::new(grid.rate, worn.iter().map(|at| all[*at].clone()).collect());

        let mut recording = Self { format, values: Vec::new(), flags: Vec::new(), is_dead: Vec::new() };
        let mut reader = grid.reader(&file, stream)?;
        while recording.values.len() < MOST_VALUES {
            let (values, by_frame, by_channel) = reader.read_by_channel(4096)?;
            if values.is_empty() {
                break;
            }
            for (frame, flags) in by_frame.iter().enumerate() {
                for channel in &worn {
                    let at = frame * all.len() + channel;
                    recording.values.push(values[at]);
                    recording.flags.push(*by_channel.get(at).unwrap_or(flags) | clipping(&all[*channel], values[at]));
                }
            }
        }
        let seconds = recording.frames() as f64 / grid.rate.hz();
        if seconds < SHORTEST_SECONDS {
            let message = format!("it lasts {seconds:.1} s, and a background needs {SHORTEST_SECONDS} s or more");
            return Err(in_file(Error::new(message)));
        }
        recording.find_dead_stretches();
        for warning in file.warnings.iter().chain(&grid.warnings) {
            setup.warn(format!("{}: {warning}", path.display()));
        }
        setup.note(format!(
            "the background is {seconds:.0} s at {} of {}, with its own alpha, blinks and mains",
            grid.rate,
            path.display()
        ));
        Ok(recording)
    }

    pub(crate) fn frames(&self) -> usize {
        self.values.len() / self.format.channels.len()
    }

    fn find_dead_stretches(&mut self) {
        let (width, mut judge, mut start) = (self.format.channels.len(), Judge::new(&self.format, |_| true), 0);
        self.is_dead = self.flags.iter().map(|flags| !flags.is_usable()).collect();
        for (frame, values) in self.values.chunks_exact(width).enumerate() {
            let has_judged = judge.push(values, |channel| self.flags[frame * width + channel]);
            if !has_judged && frame + 1 < self.frames() {
                continue;
            }
            for channel in (0..width).filter(|at| judge.state(*at).spoils() && judge.state(*at) != State::Noisy) {
                (start..=frame).for_each(|frame| self.is_dead[frame * width + channel] = true);
            }
            start = frame + 1;
        }
    }
}

fn clipping(channel: &Channel, value: f64) -> Flags {
    let is_at = |[low, high]: [f64; 2]| (value - low).abs().min((value - high).abs()) <= (high - low) * AT_LIMIT;
    if channel.limits.is_some_and(is_at) { Flags::CLIPPED } else { Flags::NONE }
}

/// Those that were set, or else those that the graph names. If it names one that is missing, the subject wears all,
/// so that the graph's error lists them.
fn worn_channels(all: &[Channel], settings: &SubjectSettings, setup: &Setup) -> Result<Vec<usize>> {
    let electrodes: Vec<_> =
        (0..all.len()).filter(|at| all[*at].kind().is_electrode() && all[*at].unit == "µV").collect();
    let names: Vec<_> = setup.wanted_channels().iter().filter(|name| *name != "none").cloned().collect();
    let is_found = |name: &String| !Selection::named(all, std::slice::from_ref(name)).is_empty();
    let worn = match &settings.channels {
        Some(Either::First(_)) => return Err(Error::new("it has its own channels, so `channels` cannot be a count")),
        Some(Either::Second(names)) => Channel::find_all(all, names)?,
        None if !names.is_empty() && names.iter().all(is_found) => Selection::named(all, &names),
        None => electrodes.clone(),
    };
    let worn: Vec<_> = electrodes.into_iter().filter(|at| worn.contains(at)).collect();
    if worn.is_empty() {
        return Err(Error::new("none of the channels that are asked for is an electrode with a known unit"));
    }
    Ok(worn)
}
