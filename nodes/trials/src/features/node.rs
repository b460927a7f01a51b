//! The node around each kind of feature.

use lazo_kit::{capacity_for, epoch_input};
use lazo_sdk::prelude::*;

/// What differs from one feature node to another.
pub(super) trait Extractor: Send + Sized + 'static {
    type Settings: SettingValue;

    /// Whether the features are in the epoch's unit.
    const KEEPS_UNIT: bool = false;

    /// Without the ports.
    fn describe() -> Description;

    /// Gives the columns of the output too.
    fn prepare(settings: Self::Settings, time: &Axis) -> Result<(Self, Axis)>;

    fn extract(&mut self, channel: &[f64], features: &mut [f64]);
    /// For features that depend on the epoch's rate or window, which their columns no longer show.
    fn step(&self, _time: &Axis) -> Option<Step> {
        None
    }
}

pub(super) fn numbered(count: usize) -> Axis {
    Axis::new("feature", "", 1.0, 1.0, count)
}

pub(super) struct Features<E> {
    extractor: E,
    input: In<Matrices>,
    output: Out<Matrices>,
    /// The columns of the input and of the output.
    widths: [usize; 2],
}

impl<E: Extractor> Node for Features<E> {
    type Settings = E::Settings;

    fn describe() -> Description {
        E::describe()
            .input(Port::matrices("in", "Epochs."))
            .output(Port::matrices("out", "Channels by features, with each epoch's time, label, fields and flags."))
    }

    fn prepare(settings: E::Settings, setup: &mut Setup) -> Result<Self> {
        let (input, mut format) = epoch_input(setup)?;
        let (extractor, columns) = E::prepare(settings, &format.columns)?;
        let (widths, capacity) =
            ([format.columns.len, columns.len], capacity_for(format.rows.len() * format.columns.len));
        format.events.span = Some(Time::from_secs(format.columns.step * format.columns.len as f64));
        extractor.step(&format.columns).into_iter().for_each(|step| setup.set_steps([step]));
        format.columns = columns;
        if !E::KEEPS_UNIT {
            format.rows.iter_mut().for_each(|row| row.unit.clear());
        }
        let output = setup.output("out", format)?;
        setup.set_room(output, capacity);
        Ok(Self { extractor, input, output, widths })
    }

    fn process(&mut self, io: &mut Io) -> Result<()> {
        for epoch in io.read(self.input).iter() {
            let matrix = io.write(self.output).push(epoch.data(&[]))?;
            for (channel, features) in epoch.data.chunks(self.widths[0]).zip(matrix.chunks_mut(self.widths[1])) {
                self.extractor.extract(channel, features);
            }
        }
        Ok(())
    }
}

/// The features of one channel at 100 Hz that starts at its onset.
#[cfg(test)]
pub(super) fn features_of<E: Extractor>(settings: Value, channel: &[f64]) -> Result<Vec<f64>> {
    let time = Axis::new("time", "s", 0.0, 0.01, channel.len());
    let format = MatrixFormat::new(vec![Channel::new("Cz", "µV")], time, EventFormat::default());
    let harness = Harness::of::<Features<E>>(settings).duration(Time::from_millis(10));
    let outcome = harness.matrices("in", format, [Event::new(Time::ZERO, "x").data(channel)]).check()?;
    Ok(outcome.events("out")[0].data.clone())
}
