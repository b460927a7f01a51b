//! Stretches of time within an epoch.

use std::ops::Range;

use lazo_sdk::prelude::*;

/// The columns nearest to `window`, its end excluded.
pub fn columns_of(window: [Time; 2], axis: &Axis) -> Result<Range<usize>> {
    let [from, until] = window.map(|time| ((time.secs() - axis.start) / axis.step).round());
    if from < 0.0 || until > axis.len as f64 {
        let [first, last] = [0, axis.len].map(|column| Time::from_secs(axis.value(column)));
        Err(Error::new(format!("{} to {} is not inside the epoch, {first} to {last}", window[0], window[1])))
    } else if from >= until {
        Err(Error::new(format!("there is no sample from {} to {}", window[0], window[1])))
    } else {
        Ok(from as usize..until as usize)
    }
}

/// The stream at the input `in`, which must hold epochs and not spectra.
pub fn epoch_input(setup: &Setup) -> Result<(In<Matrices>, MatrixFormat)> {
    let (input, format) = setup.input::<Matrices>("in")?;
    if format.columns.unit != "s" {
        let error =
            Error::new(format!("the columns of `{}` are {}, not time", setup.name_of(input), format.columns.name));
        return Err(error.help("connect an `epochs` node").at("in"));
    }
    Ok((input, format))
}

/// The flags of each of a matrix's rows.
pub fn row_flags(event: &Event, rows: usize) -> Vec<Flags> {
    (0..rows).map(|row| event.flags_of(row)).collect()
}

/// Room for as many matrices a cycle as a fast train of stimuli gives, within about 8 MB.
pub fn capacity_for(cells: usize) -> usize {
    (1_000_000 / cells.max(1)).clamp(16, 1024)
}

pub struct Bins {
    pub columns: Range<usize>,
    pub width: usize,
}

impl Bins {
    /// Whole bins that end where `columns` do, and their centres.
    pub fn new(step: Time, columns: Range<usize>, time: &Axis) -> Result<(Self, Axis)> {
        let width = ((step.secs() / time.step).round() as usize).max(1);
        if width > columns.len() {
            return Err(Error::new(format!("a step of {step} is longer than the epoch's window")).at("step"));
        }
        let columns = columns.start + columns.len() % width..columns.end;
        let centre = time.value(columns.start) + time.step * (width - 1) as f64 / 2.0;
        let axis = Axis::new("time", "s", centre, time.step * width as f64, columns.len() / width);
        Ok((Self { columns, width }, axis))
    }

    pub fn means<'a>(&self, channel: &'a [f64]) -> impl Iterator<Item = f64> + use<'a> {
        channel[self.columns.clone()].chunks(self.width).map(|bin| bin.iter().sum::<f64>() / bin.len() as f64)
    }
}
