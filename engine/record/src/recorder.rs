//! The node that writes `recording.xdf`, several times a second.

use lazo_sdk::internal::{Buffer, Format, Processor};
use lazo_sdk::prelude::*;

use crate::chunks::ChunkWriter;
use crate::details::{action, details, flag_names, in_order};
use crate::disk::Disk;
use crate::{CHECKS_STREAM, FLAGS_STREAM, RECORDING_FILE, StreamRole};

/// A killed run loses no more than this, and the time that a cycle takes to get here.
const WRITE_EVERY: Time = Time::from_millis(250);
/// The same for a power cut.
const SYNC_EVERY: Time = Time::from_millis(5000);

struct Track {
    name: String,
    role: StreamRole,
    format: Format,
    /// A signal's frames that are not written yet, and the index of the first.
    samples: Vec<f64>,
    first: u64,
    /// Whether it may be stored in 32 bits, and whether it is.
    may_be_narrow: bool,
    is_narrow: bool,
    /// The latest frame's flags, and its channels' unless they are all the same as those.
    flags: (Flags, Vec<f64>),
    events: Vec<(f64, [String; 2])>,
}

impl Track {
    fn new(name: &str, role: StreamRole, format: Format, may_be_narrow: bool) -> Self {
        let (samples, flags, events) = Default::default();
        Self { name: name.into(), role, format, samples, first: 0, may_be_narrow, is_narrow: false, flags, events }
    }

    /// Chooses the narrowest form that is exact for every sample so far, and says whether that has changed.
    fn choose_width(&mut self) -> bool {
        let lost = |bits: u64, sample: &f64| bits | (f64::from(*sample as f32).to_bits() ^ sample.to_bits());
        // Silence says nothing of a sound that the graph makes.
        let is_silence =
            self.role == StreamRole::Result && self.first == 0 && self.samples.iter().all(|sample| *sample == 0.0);
        self.may_be_narrow = self.may_be_narrow && !is_silence && self.samples.iter().fold(0, lost) == 0;
        let is_narrow = self.may_be_narrow && (self.first > 0 || !self.samples.is_empty());
        std::mem::replace(&mut self.is_narrow, is_narrow) != is_narrow
    }

    fn add(&mut self, event: &Event) {
        let names = match &self.format {
            Format::Events(events) | Format::Matrices(MatrixFormat { events, .. }) => &events.fields[..],
            Format::Signal(_) => &[],
        };
        self.events.push((event.time.secs(), [event.label.into(), details(event, names)]));
    }
}

struct Recorder {
    /// The inputs, then the changes of their flags, then the checks.
    tracks: Vec<Track>,
    chunks: ChunkWriter,
    file: Option<Disk>,
    is_live: bool,
    reached: Time,
    written: Time,
    synced: Time,
    actions: Vec<(Time, Value)>,
}

/// A node that records its inputs, each in the role given for it.
pub fn recorder(roles: Vec<StreamRole>) -> NodeType {
    let description = Description::new("recorder", "").input(Port::any("in", "").many()).thread(Thread::Background);
    let prepare = move |setup: &mut Setup| {
        let inputs = setup.context().inputs.iter().zip(&roles);
        // A computed signal may be zero for an hour before it needs 64 bits, which is too late to copy the file.
        let mut tracks =
            Vec::from_iter(inputs.map(|(input, role)| {
                Track::new(&input.name, *role, input.format.clone(), input.history.steps.is_empty())
            }));
        for (name, fields) in [(FLAGS_STREAM, &[("frame", "")][..]), (CHECKS_STREAM, &[])] {
            tracks.push(Track::new(name, StreamRole::Engine, Format::Events(EventFormat::with_fields(fields)), false));
        }
        let chunks = headers(&tracks)?;
        let (is_live, zero) = (setup.mode() == Mode::Live, Time::ZERO);
        let actions = Vec::new();
        Ok(Recorder { tracks, chunks, file: None, is_live, reached: zero, written: zero, synced: zero, actions })
    };
    NodeType::new(description, prepare)
}

fn headers(tracks: &[Track]) -> Result<ChunkWriter> {
    let mut chunks = ChunkWriter::new()?;
    tracks.iter().try_for_each(|track| chunks.add_stream(&track.name, track.role, &track.format, track.is_narrow))?;
    Ok(chunks)
}

impl Recorder {
    /// XDF fixes a stream's width in its header, so a change means a new file. That happens with the first samples of a
    /// 32-bit input, and later only if a source gains precision, as a list of files can.
    fn fit_widths(&mut self) -> Result<()> {
        let changed = self.tracks.iter_mut().map(Track::choose_width).filter(|has_changed| *has_changed).count();
        if let Some(file) = self.file.take_if(|_| changed > 0) {
            self.chunks = headers(&self.tracks)?;
            self.file = Some(file.replace(|old, new| self.chunks.copy(old, |bytes| new.write(bytes)))?);
        }
        Ok(())
    }

    /// Moves all that has come into chunks, and closes them with a check, which tells a reader that
    /// every stream is whole up to its time. The first says which system computed it.
    fn seal(&mut self) -> Result<()> {
        self.fit_widths()?;
        for (stream, track) in self.tracks.iter_mut().enumerate() {
            if track.name == CHECKS_STREAM {
                let system = if self.written == Time::ZERO { crate::this_system() } else { "" };
                track.add(&Event::new(self.reached, &self.chunks.checksum.to_string()).text(system));
            }
            match &track.format {
                Format::Signal(SignalFormat { rate, channels, .. }) if !track.samples.is_empty() => {
                    self.chunks.add_frames(stream, *rate, track.first, &track.samples)?;
                    track.first += (track.samples.len() / channels.len()) as u64;
                    track.samples.clear();
                }
                _ if !track.events.is_empty() => self.chunks.add_texts(stream, &std::mem::take(&mut track.events))?,
                _ => {}
            }
        }
        self.written = self.reached;
        Ok(())
    }

    /// One call to the system, so that a kill rarely leaves half a chunk.
    fn write(&mut self, sync: bool) -> Result<()> {
        let Some(mut file) = self.file.take() else { return Ok(()) };
        self.chunks.drain(|bytes| file.write(bytes, sync))?;
        self.file = Some(file);
        Ok(())
    }
}

impl Processor for Recorder {
    fn start(&mut self, host: &Host) -> Result<()> {
        self.file = Some(Disk::create(host.run_folder().join(RECORDING_FILE), !self.is_live)?);
        self.write(false)
    }

    fn process(&mut self, io: &mut Io) -> Result<()> {
        let (inputs, engine) = self.tracks.split_at_mut(io.input_buffers().len());
        for (track, buffer) in inputs.iter_mut().zip(io.input_buffers()) {
            match buffer {
                Buffer::Signal(signal) => {
                    track.samples.extend_from_slice(signal.samples());
                    for (frame, &flags) in signal.flags().iter().enumerate() {
                        let own = signal.by_channel().map(|all| &all[frame * signal.channels()..][..signal.channels()]);
                        let channels = own.filter(|own| own.iter().any(|own| *own != flags)).unwrap_or_default();
                        let channels = channels.iter().map(|own| f64::from(own.bits()));
                        if track.flags.0 != flags || !channels.clone().eq(track.flags.1.iter().copied()) {
                            track.flags = (flags, channels.collect());
                            let (names, index) = (flag_names(flags), [(signal.first() + frame as u64) as f64]);
                            let change = Event::new(signal.time_of(frame), &names).text(&track.name).flags(flags);
                            engine[0].add(&change.fields(&index).data(&track.flags.1));
                        }
                    }
                }
                Buffer::Events(events) => {
                    for event in events.iter() {
                        track.add(&event);
                        self.actions.extend(action(&track.name, track.role, &event));
                    }
                }
            }
        }
        self.reached = io.cycle().end;
        if self.reached - self.written >= WRITE_EVERY || io.cycle().is_last {
            let sync = self.is_live && self.reached - self.synced >= SYNC_EVERY;
            self.synced = if sync { self.reached } else { self.synced };
            self.seal()?;
            self.write(sync)?;
        }
        Ok(())
    }

    fn finish(&mut self) -> Result<Results> {
        self.seal()?;
        self.chunks.add_footers()?;
        self.write(true)?;
        Ok(Results::from_iter([("actions".into(), in_order(std::mem::take(&mut self.actions)))]))
    }
}
