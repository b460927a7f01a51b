//! What a channel holds, and how its name or its unit tells that.

use serde::{Deserialize, Serialize};

use crate::Result;
use crate::names::unknown_name;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum ChannelKind {
    Eeg,
    Eog,
    Emg,
    Ecg,
    /// Codes that stand for events.
    Trigger,
    Counter,
    Time,
    #[serde(other)]
    Other,
}

/// What a channel's kind is known from.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Basis {
    /// The type that its source gives it.
    #[default]
    Type,
    Name,
    Unit,
    Values,
    User,
    /// A list of channels that goes with the recording calls it bad.
    Status,
}

use ChannelKind::{Counter, Ecg, Eeg, Emg, Eog, Other, Time, Trigger};

const KINDS: [(ChannelKind, &str, &str); 8] = [
    (Eeg, "eeg", "an EEG electrode"),
    (Eog, "eog", "an EOG electrode"),
    (Emg, "emg", "an EMG electrode"),
    (Ecg, "ecg", "an ECG electrode"),
    (Trigger, "trigger", "a trigger line"),
    (Counter, "counter", "a counter"),
    (Time, "time", "a clock"),
    (Other, "other", "no electrode"),
];

/// The first row that a name fits gives its kind. A word with `*` may be part of a longer one.
const NAMES: [(ChannelKind, &str); 7] = [
    (Other, "*batt bat *imped *quality *contact cq eq hsi type pow delta theta alpha beta gamma"),
    (Eog, "*eog loc roc"),
    (Ecg, "*ecg *ekg"),
    (Emg, "*emg *tibial *submental chin leg"),
    (Counter, "*counter *index *packet *package *sequence count cnt idx seq sample samples frame epoch"),
    (Time, "*timestamp time date duration clock dt"),
    (Trigger, "*trig *marker *annotation *stimul trg sti stim status event events code ttl mrk mark din"),
];
const OTHER_NAMES: &str = "*accel *gyro *magnet *headband *photo *diode *optic *interpol *valid *quaternion *pleth \
    *respir *temperature aux auxiliary aib misc other unused acc gyr mag mot ppg spo resp temp gsr eda pulse heart hr bpm \
    plet erg audio sound mic microphone light analog digital rssi mellow concentration label class condition \
    *flow *snor *thora *abdo *breath *pressure *position *oxim *gaze *pupil *nirs sao osat etco co pr ibi thor abd chest \
    effort nasal cannula therm thermistor cpap photic bursts suppr sync dir meg mcg";
/// The rows of the 10-05 system, and the ears.
const SITE_ROWS: &str = "n fp af f fc ft c t cp tp p po o i a m cb afp aff ffc fft fcc ftt ccp ttp cpp tpp ppo poo oi";
/// Units that an amplifier's channel may have, with none at all.
const AMPLIFIER_UNITS: [&str; 13] =
    ["", "unknown", "µv", "uv", "mv", "v", "nv", "count", "counts", "adc", "lsb", "au", "a.u."];

impl ChannelKind {
    /// As a user writes it.
    pub fn name(self) -> &'static str {
        KINDS[self as usize].1
    }

    pub fn is_electrode(self) -> bool {
        matches!(self, Eeg | Eog | Emg | Ecg)
    }

    /// Whether it tells of the recording, and holds nothing that was measured.
    pub fn is_bookkeeping(self) -> bool {
        matches!(self, Trigger | Counter | Time)
    }

    #[doc(hidden)]
    pub fn parse(name: &str) -> Result<Self> {
        let found = KINDS.iter().find(|kind| kind.1.eq_ignore_ascii_case(name.trim()));
        found.map(|kind| kind.0).ok_or_else(|| unknown_name("kind of channel", name, KINDS.map(|kind| kind.1)))
    }

    pub(crate) fn in_words(self, basis: Basis) -> String {
        let because = match basis {
            Basis::Type => "as its source says",
            Basis::Name => "by its name",
            Basis::Unit => "by its unit",
            Basis::Values => "by its values",
            Basis::User => "as you said",
            Basis::Status => return "marked as bad".into(),
        };
        format!("{}, {because}", KINDS[self as usize].2)
    }

    /// For a channel's label, or for the type that its source gives it.
    pub(crate) fn of_name(name: &str) -> Option<Self> {
        let words = words(name);
        let joined = words.concat();
        // `SpO2` is one word, though it has a capital inside.
        let whole = Vec::from_iter(name.split(|c: char| !c.is_alphabetic()));
        let fits = |known: &str| match known.strip_prefix('*') {
            Some(part) => joined.contains(part),
            None => words.iter().any(|word| word == known) || whole.iter().any(|word| word.eq_ignore_ascii_case(known)),
        };
        let found = NAMES.into_iter().chain([(Other, OTHER_NAMES)]).find(|(_, known)| known.split(' ').any(fits));
        found.map(|(kind, _)| kind).or_else(|| name.split(|c: char| !c.is_alphanumeric()).any(is_site).then_some(Eeg))
    }

    pub(crate) fn of_unit(unit: &str) -> Self {
        match unit.to_lowercase().as_str() {
            "s" | "ms" | "us" | "sec" | "seconds" => Time,
            unit if AMPLIFIER_UNITS.contains(&unit) => Eeg,
            _ => Other,
        }
    }
}

/// The runs of letters in a name, in lower case. `SampleCounter2` has two.
fn words(name: &str) -> Vec<String> {
    let (mut spaced, mut before) = (String::new(), ' ');
    for letter in name.chars() {
        if !letter.is_alphabetic() || (letter.is_uppercase() && before.is_lowercase()) {
            spaced.push(' ');
        }
        spaced.extend(letter.to_lowercase().filter(|letter| letter.is_alphabetic()));
        before = letter;
    }
    spaced.split_whitespace().map(String::from).collect()
}

fn is_site(word: &str) -> bool {
    let word = word.to_lowercase();
    let word = word.trim_end_matches('h');
    let row = word.strip_suffix('z').unwrap_or_else(|| word.trim_end_matches(|c: char| c.is_ascii_digit()));
    row != word && SITE_ROWS.split(' ').any(|known| known == row)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn names_that_amplifiers_and_programs_use() {
        let cases = [
            (Some(Eeg), "Cz,T7,O1..,EEG Fp1-REF,RAW_TP9,AFF1h,EEG.AF3,A12"),
            (Some(Eog), "HEOG,EOG_v,vEOG"),
            (Some(Trigger), "TRG,Trig1,Markers,STI 014,Status,Event Code,Marker0,MarkerValueInt"),
            (Some(Counter), "Counter,PacketCounter,Sample Index,Epoch,MarkerIndex"),
            (Some(Time), "TimeStamp,Event Date,Event Duration,lsl_time"),
            (Some(Other), "Battery Status,Delta_TP9,HSI_AF7,CQ.O1,Right AUX,AccelX,Gyroscope Z,HeadBandOn,ACC_X"),
            (Some(Other), "SaO2,POL SpO2,EtCO2,Airflow,THOR RES,Abdomen,EEG PHOTIC-REF,x_dir,Sync1"),
            (None, "Ch1,EXG Channel 0,EEG 001,Temporal left,mastoid,E17"),
        ];
        for (kind, names) in cases {
            names.split(',').for_each(|name| assert_eq!(ChannelKind::of_name(name), kind, "{name}"));
        }
    }
}
