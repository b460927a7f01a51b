//! Labels and units, between LSL's descriptions and Lazo's formats.

use labstream_net::{Node, StreamInfo};
use labstream_wire::Value;
use lazo_formats::{is_known_unit, microvolts_in};
use lazo_sdk::{Channel, Error, Rate, Result, Setup, SignalFormat};

const MOST_CHANNELS: u32 = 4096;
const MOST_SAMPLES_A_SECOND: f64 = 2e7;
/// MNE-LSL writes a unit as a power of ten. For channels of these types it is one of volts.
const VOLTAGE_TYPES: [&str; 8] = ["eeg", "eog", "ecg", "emg", "seeg", "ecog", "dbs", "bio"];

/// A channel as its sender describes it. What it leaves out is empty.
#[derive(Clone, Default, PartialEq)]
pub(crate) struct Declared {
    label: String,
    unit: String,
    kind: String,
}

fn list(parent: Option<&Node>) -> impl Iterator<Item = Declared> {
    let entries = parent.into_iter().flat_map(|list| &list.children).filter(|entry| entry.name == "channel");
    entries.map(|entry| {
        let [label, name, unit, kind] =
            ["label", "name", "unit", "type"].map(|key| entry.child_value_of(key).trim().to_owned());
        Declared { label: if label.is_empty() { name } else { label }, unit, kind }
    })
}

/// One for each channel. Those without a label are numbered.
pub(crate) fn declared_channels(info: &StreamInfo) -> Vec<Declared> {
    let declared = list(info.desc.child("channels")).chain(std::iter::repeat(Declared::default()));
    let numbered = |(number, channel): (u32, Declared)| match channel.label.is_empty() {
        true => Declared { label: format!("Ch{number}"), ..channel },
        false => channel,
    };
    (1..=info.channel_count.min(MOST_CHANNELS)).zip(declared).map(numbered).collect()
}

impl Declared {
    pub(crate) fn as_written(&self) -> Channel {
        Channel::new(&self.label, &self.unit)
    }

    fn is_in_doubt(&self) -> bool {
        self.unit.is_empty() || !is_known_unit(&self.unit)
    }

    fn microvolts(&self) -> Option<f64> {
        match self.unit.parse::<i8>() {
            Ok(power) if VOLTAGE_TYPES.contains(&&*self.kind.to_lowercase()) => Some(10_f64.powi(i32::from(power) + 6)),
            _ => microvolts_in(&self.unit),
        }
    }
}

/// The stream as a signal, and what each channel's values are multiplied by. `unit` is for channels
/// whose own is missing or unknown.
pub(crate) fn signal_format(
    info: &StreamInfo,
    unit: Option<&str>,
    setup: &mut Setup,
) -> Result<(SignalFormat, Vec<f64>)> {
    let (name, count) = (&info.name, info.channel_count);
    let fits = (1..=MOST_CHANNELS).contains(&count) && f64::from(count) * info.nominal_srate <= MOST_SAMPLES_A_SECOND;
    let rate = Rate::from_hz(info.nominal_srate).filter(|_| fits).ok_or_else(|| {
        Error::new(format!("the LSL stream `{name}` has {count} channels at {} Hz", info.nominal_srate))
            .help(format!("Lazo reads 1 to {MOST_CHANNELS} channels, and 20 million values a second in all"))
    })?;
    let unknown = |unit| Error::new(format!("`{unit}` is no unit of voltage")).help("write nV, uV, mV or V").at("unit");
    let assumed = unit.map(|unit| microvolts_in(unit).ok_or_else(|| unknown(unit))).transpose()?;
    let declared = declared_channels(info);
    let scales = Vec::from_iter(
        declared.iter().map(|channel| channel.microvolts().or(assumed.filter(|_| channel.is_in_doubt()))),
    );
    let channel =
        |(own, scale): (&Declared, &Option<f64>)| scale.map_or(own.as_written(), |_| Channel::new(&own.label, "µV"));
    let channels = Vec::from_iter(declared.iter().zip(&scales).map(channel));
    let used = Channel::find_all(&channels, setup.wanted_channels()).unwrap_or_default();
    let unsure = Vec::from_iter(
        used.into_iter().filter(|&at| scales[at].is_none() && declared[at].is_in_doubt()).map(|at| &channels[at]),
    );
    if let Some(Channel { label, unit, .. }) = unsure.first() {
        let others = if unsure.len() > 1 { format!(" and {} more", unsure.len() - 1) } else { String::new() };
        let written = if unit.is_empty() { "no unit".into() } else { format!("the unit `{unit}`") };
        setup.warn(format!(
            "`{name}` gives {written} for the channel `{label}`{others}, so the values are taken as they come; \
             if they are voltages, name their `unit` (`--unit uV`)"
        ));
    }
    Ok((SignalFormat::new(rate, channels), scales.into_iter().map(|scale| scale.unwrap_or(1.0)).collect()))
}

pub(crate) fn number(value: &Value) -> f64 {
    match *value {
        Value::F32(value) => value.into(),
        Value::F64(value) => value,
        Value::I8(value) => value.into(),
        Value::I16(value) => value.into(),
        Value::I32(value) => value.into(),
        Value::I64(value) => value as f64,
        Value::Str(_) => f64::NAN,
    }
}

/// Adds a list of channels in the form that XDF recommends. `kind` is the type of the voltages.
pub(crate) fn describe(list: &mut Node, channels: &[Channel], kind: &str) {
    for Channel { label, unit, .. } in channels {
        let (entry, is_voltage) = (list.append_child("channel"), unit == "µV");
        entry.append_child_value("label", label);
        entry.append_child_value("unit", if is_voltage { "microvolts" } else { unit });
        entry.append_child_value("type", if is_voltage { kind } else { "Misc" });
    }
}

/// The fields of events that another Lazo sends with their details.
pub(crate) fn event_fields(info: &StreamInfo) -> Option<Vec<Channel>> {
    let field = |own: Declared| Channel::new(own.label, own.unit.replace("microvolts", "µV"));
    info.desc.child("lazo_fields").map(|fields| list(Some(fields)).map(field).collect())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_known_units_are_voltages() {
        let scale = |unit: &str, kind: &str| {
            Declared { label: String::new(), unit: unit.into(), kind: kind.into() }.microvolts()
        };
        assert_eq!(["uV", "µV", "microvolts", "Microvolt", "-6"].map(|unit| scale(unit, "eeg")), [Some(1.0); 5]);
        assert_eq!(["mV", "V", "0"].map(|unit| scale(unit, "EEG")), [1e3, 1e6, 1e6].map(Some));
        assert_eq!(["", "?V", "\u{fffd}V", "g", "0"].map(|unit| scale(unit, "stim")), [None; 5]);
    }
}
