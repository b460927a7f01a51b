//! The `average` node.

use lazo_sdk::prelude::*;
use lazo_sdk::{Estimate, Figure, Series, Style};

use lazo_kit::{ChannelLoss, capacity_for};

const MOST_LABELS: usize = 16;
const LABEL_BYTES: usize = 128;
const MOST_FIGURES: usize = 8;
const POINTS_A_CURVE: usize = 400;

settings! {
    pub(crate) struct AverageSettings {
        /// The channels that the report shows. Without it, the first eight.
        show: Option<Vec<String>>,
    }
}

/// Welford's running mean and sum of squared deviations.
struct Running {
    label: String,
    count: f64,
    means: Vec<f64>,
    squares: Vec<f64>,
}

pub(crate) struct Average {
    input: In<Matrices>,
    output: Out<Matrices>,
    format: MatrixFormat,
    shown: Vec<usize>,
    loss: ChannelLoss,
    /// By row: the flags of the epochs that its means have taken in.
    damage: Vec<Flags>,
    /// Those with a count of zero are free.
    averages: Vec<Running>,
}

impl Average {
    fn figure(&self, row: usize) -> Figure {
        let (columns, channel) = (&self.format.columns, &self.format.rows[row]);
        let picked = || (0..columns.len).step_by(columns.len.div_ceil(POINTS_A_CURVE));
        let series = |average: &Running| {
            let point = |column: usize| {
                let (cell, count) = (row * columns.len + column, average.count);
                let (mean, error) =
                    (average.means[cell], (average.squares[cell] / (count * (count - 1.0).max(1.0))).sqrt());
                (columns.value(column), Estimate::new(mean, [-1.96, 1.96].map(|errors| mean + errors * error)))
            };
            Series::new(Style::Line, format!("{} ({})", average.label, average.count), picked().map(point))
        };
        let axis = |name: &str, unit: &str| if unit.is_empty() { name.to_owned() } else { format!("{name} ({unit})") };
        let x = axis(if columns.name == "time" { "Time" } else { &columns.name }, &columns.unit);
        let series = self.averages.iter().filter(|average| average.count > 0.0).map(series);
        Figure::new(format!("Average at {}", channel.label), [&x, &axis("Mean", &channel.unit)], series)
    }
}

impl Node for Average {
    type Settings = AverageSettings;

    fn describe() -> Description {
        Description::new("average", "Keeps the mean of the epochs of each label.")
            .details(
                "Flagged epochs are left out, or the channel once it has spoilt a third of them. Results: `counts` \
                 for each label, and a figure for each channel shown, with 95 % intervals of the mean.",
            )
            .input(Port::matrices("in", "Epochs, or any matrices, with 16 labels at the most."))
            .output(Port::matrices("out", "After each epoch, the mean of its label so far, with the field `count`."))
    }

    fn prepare(settings: AverageSettings, setup: &mut Setup) -> Result<Self> {
        let (input, mut format) = setup.input::<Matrices>("in")?;
        let shown = match &settings.show {
            Some(names) => Channel::find_all(&format.rows, names).map_err(|e| e.at("show"))?,
            None => (0..format.rows.len().min(MOST_FIGURES)).collect(),
        };
        let cells = format.rows.len() * format.columns.len;
        let free = |_| Running {
            label: String::with_capacity(LABEL_BYTES),
            count: 0.0,
            means: vec![0.0; cells],
            squares: vec![0.0; cells],
        };
        let capacity = format.rate.take().map_or(0, |rate| rate.index_at(setup.longest_cycle()) as usize + 1);
        format.events = EventFormat::with_fields(&[("count", "")]);
        let output = setup.output("out", format.clone())?;
        setup.set_room(output, capacity.max(capacity_for(cells)));
        Ok(Self {
            input,
            output,
            loss: ChannelLoss::new(&format.rows),
            damage: vec![Flags::NONE; format.rows.len()],
            format,
            shown,
            averages: (0..MOST_LABELS).map(free).collect(),
        })
    }

    fn process(&mut self, io: &mut Io) -> Result<()> {
        for epoch in io.read(self.input).iter() {
            self.loss.add(|row| epoch.flags_of(row));
            if !self.loss.admits(|row| epoch.flags_of(row)) {
                continue;
            }
            self.damage.iter_mut().enumerate().for_each(|(row, flags)| *flags |= epoch.flags_of(row));
            let label = &epoch.label[..epoch.label.floor_char_boundary(LABEL_BYTES)];
            let found = self.averages.iter_mut().find(|average| average.count == 0.0 || average.label == label);
            let crowded = || Error::new(format!("the epochs have more than {MOST_LABELS} labels")).help("`pick` fewer");
            let average = found.ok_or_else(crowded)?;
            if average.count == 0.0 {
                average.label.push_str(label);
            }
            average.count += 1.0;
            for ((mean, squares), value) in average.means.iter_mut().zip(&mut average.squares).zip(epoch.data) {
                let step = value - *mean;
                *mean += step / average.count;
                *squares += step * (value - *mean);
            }
            io.write(self.output).push(epoch.rows(&self.damage).fields(&[average.count]).data(&average.means))?;
        }
        Ok(())
    }

    fn finish(&mut self) -> Result<Results> {
        let used = self.averages.iter().filter(|average| average.count > 0.0);
        let counts: Results = used.map(|average| (average.label.clone(), json!(average.count as u64))).collect();
        let shown = self.shown.iter().filter(|row| !counts.is_empty() && self.damage[**row].is_empty());
        let figures: Vec<_> = shown.map(|&row| self.figure(row)).collect();
        Ok(results! {"counts": counts, "figures": figures})
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn averages_clean_epochs_by_label() {
        let format = MatrixFormat::new(
            vec![Channel::new("Cz", "µV")],
            Axis::new("time", "s", 0.0, 0.1, 2),
            EventFormat::default(),
        );
        let epoch = |label, data| Event::new(Time::ZERO, label).data(data);
        let epochs = [
            epoch("a", &[1.0, 0.0]),
            epoch("b", &[7.0; 2]),
            epoch("a", &[9.0; 2]).flags(Flags::GAP),
            epoch("a", &[3.0, 4.0]),
        ];
        let harness = Harness::of::<Average>(json!({})).matrices("in", format, epochs);
        let outcome = harness.duration(Time::from_millis(1)).check().unwrap();
        assert_eq!(outcome.events("out")[2].data, [2.0, 2.0]);
        assert_eq!(outcome.results["counts"], json!({"a": 2, "b": 1}));
        // The standard errors are 1 and 2.
        assert_eq!(outcome.results["figures"][0]["series"][0]["high"], json!([3.96, 5.92]));
    }
}
