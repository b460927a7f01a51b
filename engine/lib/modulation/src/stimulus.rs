//! Streams of modulated sound, described once for the node that plays them and the nodes that analyse them.

use std::path::PathBuf;

use itertools::Itertools;
use lazo_sdk::prelude::*;

pub const MOST_HARMONICS: usize = 5;
pub const MODEL_KIND: &str = "steady-state-templates";

/// The field by which an event names one of a stimulus's configurations, counted from 1.
pub const CONFIGURATION: &str = "configuration";

choices! { pub enum Ear { Left = "left", Right = "right", Both = "both" } }
choices! { pub enum Source { Input = "input", Noise = "noise", Clicks = "clicks" } }
choices! {
    pub enum Modulation { Am = "am", Fm = "fm", AmFm = "am-fm", Ask = "ask", Fsk = "fsk", Psk = "psk", None = "none" }
}

settings! {
    pub struct Stream {
        /// Where it sounds.
        ear: Ear = default("both"),
        /// What is modulated: a tone of this pitch, white noise, clicks, or the sound at the input. The first stream
        /// that takes the input gets its first channel, the next one the second, and so on.
        carrier: Either<Source, f64> = unit("Hz").range(20.0, 20_000.0).default("input"),
        /// `am` and `fm` follow a sine. `ask` switches the sound on and off, `fsk` its pitch and `psk` its polarity.
        modulation: Modulation = default("am"),
        /// The modulation rate in each configuration. At 0 Hz the sound is left as it is.
        rates: Option<Vec<f64>> = unit("Hz").range(0.0, 1000.0),
        /// The same, as periods.
        periods: Option<Vec<f64>> = unit("s").range(0.001, 10.0),
        /// How far the modulation lags the start of the trial.
        phase: f64 = unit("deg").range(-360.0, 360.0).default("0deg"),
        /// How much of the amplitude `am` and `ask` take away.
        depth: f64 = unit("%").range(0.0, 100.0).default("100%"),
        /// The share of a period that `ask` is on, `fsk` is high and `psk` is upright.
        duty: f64 = unit("%").range(1.0, 99.0).default("50%"),
        /// How far `fm` and `fsk` move the pitch either way.
        deviation: f64 = unit("%").range(0.0, 50.0).default("10%"),
        /// How long `ask` and `psk` take to switch. The default is 2 ms, or less where the period needs it.
        edge: Option<f64> = unit("s").range(0.0, 1.0),
        /// Clicks a second, if not one in each period of the modulation.
        click_rate: Option<f64> = unit("Hz").range(0.1, 1000.0),
        /// The peak level of a tone, noise or clicks. The input keeps its own.
        level: f64 = unit("dBFS").range(-120.0, 0.0).default("-20dBFS"),
    }
}

/// Streams by name, or the model that was trained on them.
pub type StimulusSetting = Either<Vec<(String, Stream)>, PathBuf>;

pub struct Stimulus {
    pub streams: Vec<(String, Stream)>,
    /// The rates of each stream, one for each configuration.
    pub stream_rates: Vec<Vec<f64>>,
    /// The configuration to use when no event names one.
    pub preset: Option<usize>,
    /// How many its model was trained on, if it comes from one.
    pub harmonics: Option<usize>,
}

impl Stream {
    fn modulation_rates(&self) -> Result<Vec<f64>> {
        match (&self.rates, &self.periods) {
            (Some(rates), None) if !rates.is_empty() => Ok(rates.clone()),
            (None, Some(periods)) if !periods.is_empty() => Ok(periods.iter().map(|period| 1.0 / period).collect()),
            _ => Err(Error::new("a stream needs either `rates` or `periods`")),
        }
    }

    /// For the methods paragraph.
    pub fn in_words(&self, rates: &[f64]) -> Message {
        let carrier = match self.carrier {
            Either::First(Source::Input) => message!("carrier.input", "speech or recorded sound"),
            Either::First(Source::Noise) => message!("carrier.noise", "white noise"),
            Either::First(Source::Clicks) => message!("carrier.clicks", "clicks"),
            Either::Second(hz) => message!("carrier.tone", "a tone of {hz} Hz", hz),
        };
        let how = match self.modulation {
            Modulation::Am => "{carrier} modulated in amplitude by {depth} %",
            Modulation::Fm => "{carrier} modulated in frequency",
            Modulation::AmFm => "{carrier} modulated in amplitude by {depth} % and in frequency",
            Modulation::Ask => "{carrier} switched on and off with a duty cycle of {duty} %",
            Modulation::Fsk => "{carrier} switched in pitch",
            Modulation::Psk => "{carrier} switched in polarity",
            Modulation::None => "{carrier}",
        };
        let sound = message! {
            format!("modulation.{}", self.modulation.name()), how, carrier, depth = self.depth, duty = self.duty,
        };
        let (rates, phase, ear) =
            (Vec::from_iter(rates.iter().map(|hz| (1e3 * hz).round() / 1e3)), self.phase, self.ear.name());
        message!("stream", "{sound} at {rates} Hz (phase {phase}°, ear: {ear})", sound, rates, phase, ear)
    }
}

impl Stimulus {
    pub fn of(setting: StimulusSetting) -> Result<Self> {
        let model = match setting {
            Either::First(streams) => return Self::new(streams),
            Either::Second(path) => lazo_learn::read_model(&path, Some(MODEL_KIND))?,
        };
        let [configuration, harmonics] = ["configuration", "harmonics"].map(|key| Some(model[key].as_u64()? as usize));
        if let Some(count) = harmonics.filter(|count| !(1..=MOST_HARMONICS).contains(count)) {
            return Err(Error::new(format!("the model has {count} harmonics, not 1 to {MOST_HARMONICS}")));
        }
        Ok(Self { harmonics, ..Self::trained(&model["stimulus"], configuration.unwrap_or(0))? })
    }

    /// The stimulus that a model keeps, set to the configuration that was chosen, counted from 1.
    pub fn trained(written: &Value, configuration: usize) -> Result<Self> {
        let stimulus = Self::parse(written)?;
        if !(1..=stimulus.configurations()).contains(&configuration) {
            return Err(Error::new(format!("the model's stimulus has no configuration {configuration}")));
        }
        Ok(Self { preset: Some(configuration - 1), ..stimulus })
    }

    pub fn parse(written: &Value) -> Result<Self> {
        Self::new(Vec::<(String, Stream)>::parse(written)?)
    }

    fn new(streams: Vec<(String, Stream)>) -> Result<Self> {
        let rates = streams.iter().map(|(name, stream)| stream.modulation_rates().map_err(|error| error.at(name)));
        let stream_rates: Vec<Vec<f64>> = rates.collect::<Result<_>>()?;
        let count = stream_rates.first().ok_or_else(|| Error::new("the stimulus has no stream"))?.len();
        if let Some(odd) = stream_rates.iter().position(|rates| rates.len() != count) {
            let (first, name, found) = (&streams[0].0, &streams[odd].0, stream_rates[odd].len());
            let error = Error::new(format!("`{first}` has {count} rates but `{name}` has {found}"));
            return Err(error.help("give every stream one rate for each configuration").at(name));
        }
        Ok(Self { streams, stream_rates, preset: (count == 1).then_some(0), harmonics: None })
    }

    pub fn configurations(&self) -> usize {
        self.stream_rates[0].len()
    }

    /// The rates to analyse in a configuration. Streams that always share a rate count once.
    pub fn rates(&self, configuration: usize) -> Vec<f64> {
        let all = &self.stream_rates;
        let distinct = (0..all.len()).filter(|&at| !all[..at].contains(&all[at]));
        distinct.filter(|&at| all[at].iter().any(|rate| *rate > 0.0)).map(|at| all[at][configuration]).collect()
    }
}

/// The index of the configuration that an event names, if it names one.
pub fn configuration_of(event: &Event, field: Option<usize>, count: usize) -> Result<Option<usize>> {
    let Some(number) = field.map(|field| event.fields[field]).filter(|number| !number.is_nan()) else {
        return Ok(None);
    };
    if number.fract() == 0.0 && (1.0..=count as f64).contains(&number) {
        return Ok(Some(number as usize - 1));
    }
    let label = event.label;
    Err(Error::new(format!("the event `{label}` asks for configuration {number}, but the stimulus has 1 to {count}")))
}

/// Rates as a person would write them.
pub fn show_rates(rates: &[f64]) -> String {
    format!("{} Hz", rates.iter().map(|rate| (rate * 1e3).round() / 1e3).join(" and "))
}
