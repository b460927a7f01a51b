//! Whether a recording's electrodes have the size of EEG in the unit that it declares.

use lazo_kit::PLAUSIBLE_MICROVOLTS;
use lazo_sdk::Result;

use crate::kinds::HEAD_FRAMES;
use crate::{Recording, units};

const USUAL_MICROVOLTS: f64 = 20.0;

impl Recording {
    /// The median over some columns of their standard deviation in the first frames. Those mostly still do not count.
    pub fn typical_size(&self, stream: usize, columns: &[usize]) -> Result<Option<f64>> {
        let mut values = vec![Vec::new(); columns.len()];
        self.scan(stream, HEAD_FRAMES, |frame| {
            for (own, at) in values.iter_mut().zip(columns).filter(|(_, at)| frame[**at].is_finite()) {
                own.push(frame[*at]);
            }
        })?;
        let deviation = |own: &Vec<f64>| {
            let mean = own.iter().map(|value| value - own[0]).sum::<f64>() / own.len() as f64;
            (own.iter().map(|value| (value - own[0] - mean).powi(2)).sum::<f64>() / own.len() as f64).sqrt()
        };
        let moves = |own: &&Vec<f64>| 10 * own.windows(2).filter(|pair| pair[0] != pair[1]).count() > own.len();
        let sizes = values.iter().filter(moves).map(deviation).filter(|size| *size > 0.0);
        Ok(Some(lazo_kit::upper_median(sizes)).filter(|size| !size.is_nan()))
    }
}

/// Warns of a size that no EEG has. A `hinted` unit overrules the file's, if that brings the size nearer to EEG's.
pub(crate) fn question(recording: &mut Recording, hinted: Option<&str>) -> Result<()> {
    let mut is_hint_used = false;
    for stream in 0..recording.streams.len() {
        let columns = &recording.streams[stream].columns;
        let voltages: Vec<_> = (0..columns.len()).filter(|at| columns[*at].is_electrode_voltage()).collect();
        if voltages.is_empty() || recording.streams[stream].is_result {
            continue;
        }
        let factor = hinted.and_then(|unit| units::overruling_factor(columns, unit));
        let Some(mut size) = recording.typical_size(stream, &voltages)? else { continue };

        let oddness = |size: f64| (size / USUAL_MICROVOLTS).ln().abs();
        if let Some((unit, factor)) = hinted.zip(factor).filter(|(_, factor)| oddness(size * factor) < oddness(size)) {
            recording.warnings.extend(units::overrule(&mut recording.streams[stream].columns, unit));
            (size, is_hint_used) = (size * factor, true);
        }
        if !PLAUSIBLE_MICROVOLTS.contains(&size) {
            let advice = "if the unit is wrong, `--unit` overrules it";
            recording
                .warnings
                .push(format!("its electrodes vary by {size:.1e} µV, which is no plausible scale; {advice}"));
        }
    }
    if hinted.is_some() && !is_hint_used {
        recording.warnings.push("`--unit` is not used, since the file's own units fit its values".into());
    }
    Ok(())
}
