//! The `epochs` node.

use std::ops::Range;

use lazo_dsp::mean;
use lazo_kit::{copy_cut, is_among};
use lazo_sdk::prelude::*;

use lazo_kit::{columns_of, room_for};

const MOST_WAITING: usize = 1024;
const MOST_SAMPLES: usize = 100_000_000;
const MOST_CELLS: usize = 4_000_000;
const LABEL_BYTES: usize = 128;
const TEXT_BYTES: usize = 512;
/// Fewer epochs than this say little about a channel.
const FEWEST_TO_BLAME: u64 = 10;
const MOST_BLAMED: usize = 8;

settings! {
    pub(crate) struct EpochsSettings {
        /// From when until when, counted from the onset.
        window: [Time; 2] = range(-600.0, 600.0),
        /// A part of the window whose mean is subtracted from each channel.
        baseline: Option<[Time; 2]> = range(-600.0, 600.0),
        /// An epoch with a value this far from zero, after the baseline is subtracted, is flagged as rejected.
        reject: Option<f64> = unit("µV").range(0.0, 1e9),
        /// An epoch in which a channel spans no more than this is flagged as rejected.
        flat: Option<f64> = unit("µV").range(0.0, 1e9),
        /// The labels of the onsets to cut. Without it, all are.
        labels: Option<Vec<String>>,
        /// How long after its epoch's end an onset may become known.
        late: Time = range(0.0, 60.0).default("2s"),
    }
}

/// An onset whose epoch is not yet complete.
struct Waiting {
    /// The epoch's first frame, which may lie before the run.
    first: i64,
    time: Time,
    known: Time,
    flags: Flags,
    label: String,
    text: String,
    fields: Vec<f64>,
}

#[derive(Default)]
struct Counts {
    clean: u64,
    rejected: u64,
    damaged: u64,
    incomplete: u64,
}

/// In how many epochs a channel failed each limit.
struct Faults {
    channel: String,
    flat: u64,
    large: u64,
}

pub(crate) struct Epochs {
    settings: EpochsSettings,
    signal: In<Signal>,
    onsets: In<Events>,
    output: Out<Matrices>,
    rate: Rate,
    lead: i64,
    length: usize,
    baseline: Option<Range<usize>>,
    /// Rings, by frame index: interleaved samples, and each frame's flags and file.
    samples: Vec<f64>,
    frames: Vec<(Flags, u32)>,
    part: u32,
    /// The first `active` are in use, oldest first.
    waiting: Vec<Waiting>,
    active: usize,
    matrix: Vec<f64>,
    counts: Counts,
    faults: Vec<Faults>,
    has_warned: bool,
}

impl Epochs {
    fn keep(&mut self, signal: &Signal) {
        for (index, (frame, flags)) in (signal.first() as usize..).zip(signal.frames().zip(signal.flags())) {
            self.part += u32::from(flags.has(Flags::RESTART) && index > 0);
            let place = index % self.frames.len();
            self.frames[place] = (*flags, self.part);
            self.samples[place * frame.len()..][..frame.len()].copy_from_slice(frame);
        }
    }

    fn await_epoch(&mut self, onset: &Event, io: &mut Io) -> Result<()> {
        let centre = self.rate.frames_in(onset.time);
        let (first, end) = (centre + self.lead, centre + self.lead + self.length as i64);
        let is_late = first >= 0 && onset.known > self.rate.time_of(end as u64) + self.settings.late;
        if is_late && !std::mem::replace(&mut self.has_warned, true) {
            let (time, known) = (onset.time, onset.known);
            io.warn(format_args!(
                "the onset at {time} came only at {known} and is lost; check its clock, or raise `late`"
            ));
        }
        if first < 0 || is_late {
            self.counts.incomplete += 1;
            return Ok(());
        }
        let crowded = || {
            Error::new(format!("more than {MOST_WAITING} epochs are waiting for their samples at {}", onset.known))
                .help("shorten the window, or check that the onsets are on the signal's clock")
        };
        let slot = self.waiting.get_mut(self.active).ok_or_else(crowded)?;
        (slot.first, slot.time, slot.flags) = (first, onset.time, onset.flags);
        slot.known = onset.known.max(self.rate.time_of(end as u64 - 1));
        copy_cut(&mut slot.label, onset.label);
        copy_cut(&mut slot.text, onset.text);
        slot.fields[..onset.fields.len()].copy_from_slice(onset.fields);
        slot.fields[onset.fields.len() + 1] = centre as f64 / self.rate.hz() - onset.time.secs();
        self.active += 1;
        Ok(())
    }

    /// Fills `matrix`, and gives the flags of its frames and its file.
    fn cut(&mut self, first: usize) -> (Flags, u32) {
        let (ring, channels) = (self.frames.len(), self.matrix.len() / self.length);
        let mut flags = 0;
        for column in 0..self.length {
            let place = (first + column) % ring;
            // A restart at the first frame is the start of a file, and breaks nothing.
            let harmless = if column == 0 { Flags::RESTART } else { Flags::NONE };
            flags |= self.frames[place].0.bits() & !harmless.bits();
            for (channel, sample) in self.samples[place * channels..][..channels].iter().enumerate() {
                self.matrix[channel * self.length + column] = *sample;
            }
        }
        (Flags::from_bits(flags), self.frames[first % ring].1)
    }

    /// Subtracts the baseline, and says whether the epoch is an artifact.
    fn level_and_judge(&mut self) -> bool {
        let mut is_artifact = false;
        for (row, faults) in self.matrix.chunks_exact_mut(self.length).zip(&mut self.faults) {
            let level = self.baseline.clone().map_or(0.0, |columns| mean(&row[columns]));
            row.iter_mut().for_each(|value| *value -= level);
            let (low, high) = row.iter().fold((f64::MAX, f64::MIN), |(low, high), x| (x.min(low), x.max(high)));
            let is_large = self.settings.reject.is_some_and(|limit| high.max(-low) > limit);
            let is_flat = self.settings.flat.is_some_and(|limit| high - low <= limit);
            faults.large += u64::from(is_large);
            faults.flat += u64::from(is_flat);
            is_artifact |= is_large || is_flat;
        }
        is_artifact
    }

    /// Names the channels that spoil more than a quarter of the epochs.
    fn blame_channels(&self, io: &mut Io) {
        let all = self.counts.clean + self.counts.rejected + self.counts.damaged;
        let bad: Vec<_> = self.faults.iter().filter(|faults| 4 * (faults.flat + faults.large) > all).collect();
        if bad.is_empty() || all < FEWEST_TO_BLAME {
            return;
        }
        let remedy = match bad.len() {
            count if count == self.faults.len() => "no channel is good, so check the reference, the unit and `reject`",
            1 => "leave it out of `channels`",
            _ => "leave them out of `channels`",
        };
        let describe = |faults: &&Faults| {
            let fault = if faults.flat > faults.large { "flat or missing" } else { "beyond `reject`" };
            format!("`{}` is {fault} in {}", faults.channel, faults.flat.max(faults.large))
        };
        let named: Vec<_> = bad.iter().take(MOST_BLAMED).map(describe).collect();
        let more = if bad.len() > MOST_BLAMED { ", and more channels fail" } else { "" };
        io.warn(format_args!("of {all} epochs, {}{more}; {remedy}", named.join(", ")));
    }

    fn give(&mut self, slot: usize, output: &mut Events) -> Result<()> {
        let (flags, part) = self.cut(self.waiting[slot].first as usize);
        let mut flags = flags | self.waiting[slot].flags;
        let is_artifact = self.level_and_judge();
        *match (flags.is_empty(), is_artifact) {
            (true, false) => &mut self.counts.clean,
            (true, true) => &mut self.counts.rejected,
            (false, _) => &mut self.counts.damaged,
        } += 1;
        if is_artifact {
            flags |= Flags::REJECTED;
        }
        let Waiting { time, known, label, text, fields, .. } = &mut self.waiting[slot];
        let place = fields.len() - 2;
        fields[place] = f64::from(part);
        let epoch = Event::new(*time, label).known(*known).text(text).flags(flags);
        output.push(epoch.fields(fields).data(&self.matrix)).map(drop)
    }
}

impl Node for Epochs {
    type Settings = EpochsSettings;

    fn describe() -> Description {
        Description::new("epochs", "Cuts a stretch of signal around each onset.")
            .details(
                "Time zero is the sample nearest to the onset. An epoch keeps its onset's time, label, text and \
                 fields, and gains `part` (which of several files it is from) and `offset` (the seconds from the onset \
                 to that sample). A filter's delay is not taken out.\n\n\
                 No epoch is withheld for its quality: one that touches a gap, clipping, a loose electrode or the \
                 join of two files carries that flag, one that fails `reject` or `flat` is flagged as rejected, and \
                 the nodes that follow leave flagged epochs out. A channel that fails in more than a quarter of the \
                 epochs is named in a warning.\n\n\
                 Results: `epochs` (all that were cut), of which `rejected` and `damaged`; and `incomplete`, the \
                 onsets whose window is not all in the recording.",
            )
            .input(Port::signal("signal", "The signal to cut."))
            .input(Port::events("onsets", "When to cut."))
            .output(Port::matrices("out", "Channels by time."))
    }

    fn prepare(settings: EpochsSettings, setup: &mut Setup) -> Result<Self> {
        let (signal, SignalFormat { rate, channels, .. }) = setup.input::<Signal>("signal")?;
        let (onsets, mut events) = setup.input::<Events>("onsets")?;
        let [lead, end] = settings.window.map(|time| rate.frames_in(time));
        if lead >= end {
            let [from, until] = settings.window;
            return Err(Error::new(format!("at {rate} there is no sample from {from} to {until}")).at("window"));
        }
        let length = (end - lead) as usize;
        let columns = Axis::new("time", "s", lead as f64 / rate.hz(), 1.0 / rate.hz(), length);
        let baseline = settings.baseline.map(|window| columns_of(window, &columns)).transpose();
        let baseline = baseline.map_err(|e| e.at("baseline"))?;
        let (ring, cells) =
            (length + rate.index_at(settings.late + setup.longest_cycle()) as usize + 2, length * channels.len());
        if cells > MOST_CELLS || ring * channels.len() > MOST_SAMPLES {
            let error = Error::new(format!("an epoch would hold {cells} values"));
            return Err(error.help("shorten the window, pick fewer channels or downsample first").at("window"));
        }
        if let (Some(census), Some(labels)) = (&mut events.census, &settings.labels) {
            census.retain(|(label, _)| is_among(label, labels));
        }
        events.fields.extend([Channel::new("part", ""), Channel::new("offset", "s")]);
        let slot = |_| Waiting {
            first: 0,
            time: Time::ZERO,
            known: Time::ZERO,
            flags: Flags::NONE,
            label: String::with_capacity(LABEL_BYTES),
            text: String::with_capacity(TEXT_BYTES),
            fields: vec![0.0; events.fields.len()],
        };
        let (waiting, samples) = ((0..MOST_WAITING).map(slot).collect(), vec![0.0; ring * channels.len()]);
        let faults = channels.iter().map(|one| Faults { channel: one.label.clone(), flat: 0, large: 0 }).collect();
        let output = setup.output("out", MatrixFormat::new(channels, columns, events))?;
        setup.set_room(output, room_for(cells));
        setup.set_delay(output, settings.window[1].max(Time::ZERO));
        Ok(Self {
            settings,
            signal,
            onsets,
            output,
            rate,
            lead,
            length,
            baseline,
            samples,
            frames: vec![(Flags::NONE, 0); ring],
            part: 1,
            waiting,
            active: 0,
            matrix: vec![0.0; cells],
            counts: Counts::default(),
            faults,
            has_warned: false,
        })
    }

    fn process(&mut self, io: &mut Io) -> Result<()> {
        let signal = io.read(self.signal);
        self.keep(signal);
        for onset in io.read(self.onsets).iter() {
            if self.settings.labels.as_ref().is_none_or(|labels| is_among(onset.label, labels)) {
                self.await_epoch(&onset, io)?;
            }
        }
        let (frames, mut kept) = ((signal.first() + signal.len() as u64) as i64, 0);
        for slot in 0..self.active {
            if self.waiting[slot].first + self.length as i64 <= frames {
                self.give(slot, io.write(self.output))?;
            } else {
                self.waiting.swap(kept, slot);
                kept += 1;
            }
        }
        self.active = kept;
        if io.cycle().is_last {
            self.blame_channels(io);
        }
        Ok(())
    }

    fn finish(&mut self) -> Result<Results> {
        let Counts { clean, rejected, damaged, incomplete } = self.counts;
        let counts = [
            ("epochs", clean + rejected + damaged),
            ("rejected", rejected),
            ("damaged", damaged),
            ("incomplete", incomplete + self.active as u64),
        ];
        Ok(counts.into_iter().map(|(name, count)| (name.into(), json!(count))).collect())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Ten seconds at 100 Hz: the frame's index on one channel, and its square on the other.
    fn harness(settings: Value, onsets: &[(i64, i64)]) -> Harness {
        let samples = (0..1000).flat_map(|frame| [f64::from(frame), f64::from(frame * frame)]).collect();
        let onset = |&(time, known)| Event::new(Time::from_millis(time), "x").known(Time::from_millis(known));
        Harness::of::<Epochs>(settings).events("onsets", EventFormat::default(), onsets.iter().map(onset)).signal(
            "signal",
            SignalFormat::microvolts(Rate::hertz(100), &["a", "b"]),
            samples,
        )
    }

    #[test]
    fn cuts_at_the_nearest_sample_whenever_the_onset_is_known() {
        let settings = json!({"window": ["-20ms", "20ms"], "baseline": ["-20ms", 0]});
        let outcome = harness(settings, &[(104, 0), (996, 2900)]).check().unwrap();
        let [early, late] = outcome.events("out") else { panic!("two epochs") };
        assert_eq!(early.data, [-0.5, 0.5, 1.5, 2.5, -8.5, 8.5, 27.5, 48.5]);
        assert_eq!((early.known, late.known), (Time::from_millis(110), Time::from_millis(2900)));
        assert_eq!(late.data[6], 10_000.0 - (9604.0 + 9801.0) / 2.0);
        assert!((early.fields[1] + 0.004).abs() < 1e-12 && (late.fields[1] - 0.004).abs() < 1e-12);
    }

    #[test]
    fn flags_and_counts_what_cannot_be_used() {
        let onsets = [(10, 10), (500, 500), (1000, 1000), (1500, 1500), (2000, 6000), (5000, 5000), (9990, 9990)];
        let outcome = harness(json!({"window": ["-50ms", "50ms"], "reject": "100mV"}), &onsets)
            .flag(52..53, Flags::GAP)
            .flag(100..101, Flags::RESTART)
            .check()
            .unwrap();
        let seen: Vec<_> = outcome.events("out").iter().map(|epoch| (epoch.flags, epoch.fields[0])).collect();
        assert_eq!(seen, [(Flags::GAP, 1.0), (Flags::RESTART, 1.0), (Flags::NONE, 2.0), (Flags::REJECTED, 2.0)]);
        assert_eq!(json!(outcome.results), json!({"epochs": 4, "rejected": 1, "damaged": 2, "incomplete": 3}));
        assert_eq!(outcome.warnings.len(), 1);
    }

    #[test]
    fn names_the_channel_that_spoils_the_epochs() {
        let onsets: Vec<_> = (10..20).map(|at| (400 * at, 400 * at)).collect();
        let warning = |settings| harness(settings, &onsets).check().unwrap().warnings.concat();
        let noisy = warning(json!({"window": [0, "100ms"], "reject": "2mV"}));
        assert!(noisy.contains("of 10 epochs, `b` is beyond `reject` in 10; leave it out of `channels`"), "{noisy}");
        assert!(warning(json!({"window": [0, "100ms"], "flat": "20uV"})).contains("`a` is flat or missing in 10;"));
    }

    #[test]
    fn refuses_a_baseline_outside_the_window() {
        let settings = json!({"window": [0, "1s"], "baseline": ["-100ms", 0]});
        assert_eq!(harness(settings, &[]).run().unwrap_err().path(), ["baseline"]);
    }
}
