//! Units as files spell them. Every voltage becomes µV.

use lazo_sdk::internal::Basis;
use lazo_sdk::{ChannelKind, Error, Result, list};

use crate::{Column, Doubt};

/// In lower case, with `u` for `µ`.
const OTHER_UNITS: &str = "% a.u. adc au boolean bpm c celsius cm cmh2o count counts db dbfs deg deg/s degc degf degrees \
    fs g hz k kohm l l/min l/s lsb m m/s m/s^2 m/s2 m/s² ma mbar mg ml mm mmhg ms ohm ohms pa px pixels rad rad/s s \
    sec seconds us uv^2 uv² uv²/hz z °c ° °/s";
/// Ways of saying that there is no unit to know.
const PLAIN_NUMBERS: [&str; 5] = ["n/a", "na", "-", "none", "normalized"];

/// `µ` as it is spelt, and as it looks after a trip through the wrong code page.
fn plain(unit: &str) -> String {
    let micro = ["Âµ", "Î¼", "ƒÊ", "¦Ì", "¬µ", "æ", "µ", "μ"];
    micro.iter().fold(unit.replace([' ', '_'], ""), |unit, micro| unit.replace(micro, "u")).to_lowercase()
}

/// How many µV one of `unit` is.
pub fn microvolts_in(unit: &str) -> Option<f64> {
    // Upper case turns `µ` into a Greek capital that looks like `M`.
    match plain(&unit.replace('Μ', "u")).trim_end_matches('s') {
        "uv" | "microvolt" | "microv" | "uvolt" | "muv" | "мкв" => Some(1.0),
        "mv" | "millivolt" | "мв" => Some(1e3),
        "v" | "volt" => Some(1e6),
        "nv" | "nanovolt" => Some(1e-3),
        _ => None,
    }
}

pub(crate) fn is_known(unit: &str) -> bool {
    let plain = plain(unit);
    microvolts_in(unit).is_some() || OTHER_UNITS.split(' ').chain(PLAIN_NUMBERS).any(|known| known == plain)
}

/// For formats whose headers are ASCII.
pub(crate) fn in_ascii(unit: &str) -> String {
    unit.replace('µ', "u").replace('°', "deg").replace('²', "^2")
}

pub(crate) fn check_hint(unit: &str) -> Result<()> {
    if !is_known(unit) {
        return Err(Error::new(format!("unknown unit `{unit}`")).help("write uV, mV, V or nV").at("unit"));
    }
    Ok(())
}

/// Brings voltages to µV, gives the `hinted` unit to channels in doubt, and says whether any took it.
pub(crate) fn settle(columns: &mut [Column], hinted: Option<&str>) -> bool {
    let mut is_used = false;
    for Column { channel, is_auxiliary, doubt, scale, .. } in columns {
        if !channel.unit.is_empty() && !is_known(&channel.unit) && !*is_auxiliary {
            *doubt = Some(Doubt::Unknown);
        }
        if let Some(unit) =
            hinted.filter(|_| (doubt.is_some() || channel.unit == "FS") && !channel.kind().is_bookkeeping())
        {
            (channel.unit, *doubt, is_used) = (unit.into(), None, true);
        }
        if let Some(microvolts) = microvolts_in(&channel.unit) {
            (channel.unit, *scale) = ("µV".into(), microvolts);
            channel.limits = channel.limits.map(|limits| limits.map(|limit| limit * microvolts));
        } else if PLAIN_NUMBERS.contains(&plain(&channel.unit).as_str()) {
            channel.unit.clear();
        }
    }
    is_used
}

/// By how much `hinted` would change the first electrode that is declared as a voltage, if at all.
pub(crate) fn overruling_factor(columns: &[Column], hinted: &str) -> Option<f64> {
    let first = columns.iter().find(|column| column.is_electrode_voltage())?;
    Some(microvolts_in(hinted)? / first.scale).filter(|factor| *factor != 1.0)
}

/// Reads the electrodes in the `hinted` unit, whatever they declare, and gives the warning if that changes any.
pub fn overrule(columns: &mut [Column], hinted: &str) -> Option<String> {
    let (factor, microvolts) = overruling_factor(columns, hinted).zip(microvolts_in(hinted))?;
    for Column { channel, scale, .. } in columns.iter_mut().filter(|one| one.is_electrode_voltage()) {
        channel.limits = channel.limits.map(|limits| limits.map(|limit| limit * microvolts / *scale));
        *scale = microvolts;
    }
    Some(format!("the electrodes are read in {hinted}, which makes them {factor:e} times what their source declares"))
}

/// What a reader of these channels should know about their units.
pub fn unit_warnings<'a>(columns: impl Iterator<Item = &'a Column> + Clone) -> Vec<String> {
    let is_named_otherwise = |column: &Column| column.channel.kind_and_basis() == (ChannelKind::Other, Basis::Name);
    let about = |doubt: Doubt, opening: &str| {
        let name = |Column { channel, .. }: &Column| match doubt {
            Doubt::Absent => channel.label.clone(),
            Doubt::Unknown => format!("{} (`{}`)", channel.label, channel.unit),
        };
        let names: Vec<_> = columns
            .clone()
            .filter(|column| column.doubt == Some(doubt) && !is_named_otherwise(column))
            .map(name)
            .collect();
        let listed = list(names.iter().map(String::as_str));
        (!names.is_empty()).then(|| format!("{opening} {listed}; if these are voltages, `--unit` says of what size"))
    };
    let warnings = [about(Doubt::Absent, "no unit is given for"), about(Doubt::Unknown, "the unit is unknown for")];
    warnings.into_iter().flatten().collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn known_units_agree_and_unknown_ones_are_not_scaled() {
        let units = ["uV", "µV", "μV", "ÂµV", "Microvolts", "mV", "V", "?V", "", "degC"];
        let mut columns = units.map(|unit| Column::new("Cz", unit));
        assert!(!settle(&mut columns, None));
        assert_eq!(columns.each_ref().map(|column| column.scale), [1., 1., 1., 1., 1., 1e3, 1e6, 1., 1., 1.]);
        assert_eq!([7, 8, 9].map(|at| columns[at].doubt), [Some(Doubt::Unknown), Some(Doubt::Absent), None]);
        let mut columns = ["?V", "", "V", "degC"].map(|unit| Column::new("Cz", unit));
        assert!(settle(&mut columns, Some("mV")));
        assert_eq!(columns.map(|column| column.scale), [1e3, 1e3, 1e6, 1.0]);
    }
}
