//! An open card. A thread of its own holds the stream and watches over it, since a sound system
//! that has died can block any call for ever.

use std::sync::atomic::{AtomicI64, AtomicU64, Ordering::Relaxed};
use std::sync::mpsc::{self, RecvTimeoutError};
use std::sync::{Arc, OnceLock};
use std::thread;
use std::time::Duration;

use cpal::traits::{DeviceTrait, StreamTrait};
use cpal::{Device, ErrorKind, FromSample, OutputCallbackInfo, SampleFormat, SizedSample, StreamConfig};
use lazo_sdk::{Error, Host, Rate, Result, Time, host_now};

use crate::devices::{System, address, configure};
use crate::playback::Playback;
use crate::queue::CardEnd;

/// The card plays this much silence before the run, so that its clock is known.
const WARM_UP: Time = Time::from_millis(500);
/// How long a card may take to open or to play what it holds.
const PATIENCE: Time = Time::from_millis(6000);
/// A card that asks for nothing for this long is gone.
const SILENCE: Time = Time::from_millis(2500);
const WATCH: Duration = Duration::from_millis(250);
/// Longer callbacks are filled in pieces of this many frames.
const PIECE: usize = 8192;

pub(crate) struct Request {
    pub(crate) device: Option<String>,
    pub(crate) buffer: u32,
    pub(crate) latency: Option<Time>,
}

/// Each value stands alone, so none needs an order.
#[derive(Default)]
struct Status {
    frames: AtomicU64,
    /// Host times in nanoseconds: of the last callback, and at which the last sound so far is heard.
    called: AtomicI64,
    busy_until: AtomicI64,
    cause: OnceLock<String>,
}

impl Status {
    fn fail(&self, cause: impl FnOnce() -> String) {
        self.cause.get_or_init(cause);
    }
}

pub(crate) struct Stream {
    pub(crate) address: String,
    pub(crate) rate: Rate,
    status: Arc<Status>,
    /// Dropping it closes the card.
    _keep_open: mpsc::Sender<()>,
}

impl Stream {
    pub(crate) fn open(request: Request, queues: CardEnd, host: &Host) -> Result<Self> {
        let ((opening, opened), (keep_open, held)) = (mpsc::channel(), mpsc::channel());
        let (status, host) = (Arc::new(Status::default()), host.clone());
        let shared = status.clone();
        let keep = move || {
            // The sound system's threads inherit it. The callback shares a lock with them, so all need it.
            host.raise_priority();
            let system = System::open();
            match start(&system, &request, queues, &shared) {
                Err(error) => drop(opening.send(Err(error))),
                Ok((_stream, device, rate)) => {
                    let _ = opening.send(Ok((address(&device), rate)));
                    watch(&system, &device, rate, &shared, &held);
                }
            }
        };
        let spawned = thread::Builder::new().name("lazo-card".into()).spawn(keep);
        spawned.map_err(|error| Error::new(format!("the sound card's thread did not start: {error}")))?;
        let answer = opened.recv_timeout(Duration::from_secs_f64(PATIENCE.secs()));
        let (address, rate) = answer.map_err(|_| Error::new("the sound system does not answer"))??;
        let stream = Self { address, rate, status, _keep_open: keep_open };
        let ready = host_now() + WARM_UP;
        stream.wait(|status| status.frames.load(Relaxed) >= rate.index_at(WARM_UP) && host_now() >= ready);
        stream.check()?;
        Ok(stream)
    }

    pub(crate) fn check(&self) -> Result<()> {
        let has_stopped = || host_now() - Time::from_nanos(self.status.called.load(Relaxed)) > SILENCE;
        let cause = match self.status.cause.get() {
            Some(cause) => cause,
            None if has_stopped() => "it takes no more sound",
            None => return Ok(()),
        };
        Err(Error::new(format!("the sound card `{}` has failed: {cause}", self.address))
            .help("check its cable and the sound server; `--audio none` runs without sound"))
    }

    /// Returns when all that was sent has been heard.
    pub(crate) fn drain(&self) {
        let asked = host_now().nanos();
        self.wait(|status| status.called.load(Relaxed) > asked.max(status.busy_until.load(Relaxed)));
    }

    fn wait(&self, is_done: impl Fn(&Status) -> bool) {
        let deadline = host_now() + PATIENCE;
        while !is_done(&self.status) && self.check().is_ok() && host_now() < deadline {
            thread::sleep(Duration::from_millis(5));
        }
    }
}

fn start(
    system: &System,
    request: &Request,
    queues: CardEnd,
    status: &Arc<Status>,
) -> Result<(cpal::Stream, Device, Rate)> {
    let device = system.find(request.device.as_deref())?;
    let (config, format) = configure(&device, request.buffer)?;
    let rate = Rate::hertz(config.sample_rate.max(1).into());
    let build = match format {
        SampleFormat::I16 => build::<i16>,
        SampleFormat::I32 => build::<i32>,
        _ => build::<f32>,
    };
    status.called.store(host_now().nanos(), Relaxed);
    let stream = build(&device, config, Playback::new(queues, rate, request.latency), status.clone());
    match stream.and_then(|stream| stream.play().map(|()| stream)) {
        Ok(stream) => Ok((stream, device, rate)),
        Err(error) => Err(Error::new(format!("the sound card `{}` did not open: {error}", address(&device)))),
    }
}

fn build<T: SizedSample + FromSample<f32>>(
    device: &Device,
    config: StreamConfig,
    mut playback: Playback,
    status: Arc<Status>,
) -> std::result::Result<cpal::Stream, cpal::Error> {
    let (channels, rate, failing) = (usize::from(config.channels), f64::from(config.sample_rate), status.clone());
    let mut stereo = vec![[0.0; 2]; PIECE];
    let fill = move |out: &mut [T], info: &OutputCallbackInfo| {
        let (now, stamps) = (host_now(), info.timestamp());
        let mut heard = now + Time::from_secs(stamps.playback.saturating_duration_since(stamps.callback).as_secs_f64());
        out.fill(T::EQUILIBRIUM);
        for piece in out.chunks_mut(PIECE * channels) {
            let (stereo, was_idle) = (&mut stereo[..piece.len() / channels], playback.is_idle());
            playback.render(stereo, now, heard);
            for (to, from) in piece.chunks_exact_mut(channels).zip(&*stereo) {
                to[..2].copy_from_slice(&from.map(|sample| T::from_sample(sample.clamp(-1.0, 1.0))));
            }
            heard += Time::from_secs(stereo.len() as f64 / rate);
            if !was_idle || !playback.is_idle() {
                status.busy_until.store(heard.nanos(), Relaxed);
            }
        }
        status.frames.fetch_add((out.len() / channels) as u64, Relaxed);
        status.called.store(now.nanos(), Relaxed);
    };
    // An underrun shows as a step in the card's clock, also where the sound system reports none.
    let fail = move |error: cpal::Error| {
        if !matches!(error.kind(), ErrorKind::Xrun | ErrorKind::RealtimeDenied) {
            failing.fail(|| error.to_string());
        }
    };
    device.build_output_stream(config, fill, fail, None)
}

/// Returns when the stream is to be closed, which also ends a callback that spins on a dead card.
fn watch(system: &System, device: &Device, rate: Rate, status: &Status, keep_open: &mpsc::Receiver<()>) {
    let opened = host_now();
    while keep_open.recv_timeout(WATCH) == Err(RecvTimeoutError::Timeout) && status.cause.get().is_none() {
        if system.has_lost(device) {
            status.fail(|| "it was unplugged".into());
        } else if rate.time_of(status.frames.load(Relaxed)) > (host_now() - opened) * 2 + SILENCE {
            status.fail(|| "it takes sound faster than it could play it".into());
        }
    }
}
