//! The `stored-decoder` node.

use std::path::PathBuf;

use lazo_kit::Verdict;
use lazo_sdk::prelude::*;

use super::model::Model;
use super::scorer::Scorer;

const CAPACITY: usize = 1024;

settings! {
    pub(crate) struct StoredDecoderSettings {
        /// What a `decoder` node saved, or the folder of that run.
        model: PathBuf,
        /// What was done to the signal before, by name. It must be what the model holds.
        preparation: Option<Vec<(String, Value)>>,
    }
}

pub(crate) struct StoredDecoder {
    scorer: Scorer,
    input: In<Matrices>,
    events: Out<Events>,
    signal: Option<Out<Signal>>,
    counts: [u64; 2],
    unscored: u64,
    /// By the model's channel: how many scores went without it.
    without: Vec<u64>,
}

impl Node for StoredDecoder {
    type Settings = StoredDecoderSettings;

    fn describe() -> Description {
        Description::new("stored-decoder", "Scores each epoch or sliding window with the model that a `decoder` saved.")
            .details(
                "The score is about −1 for the first class and +1 for the second, as they were in training. Channels \
                 are found by name. A model made for another rate, other features or another `preparation` is \
                 refused; one of `csp` takes windows of any length.\n\n\
                 Up to a quarter of the channels may be flagged or absent. `csp` estimates them from the others, and \
                 the other methods take their mean in training. With more there is no event, and the signal is 0 and \
                 flagged.\n\n\
                 Results: `counts` for each class, `unscored`, and `without`: how many scores lacked each channel. \
                 The node makes no test, and does not know the epochs that the model was trained on.",
            )
            .input(Port::matrices("in", "Epochs, `windows` or their features, made as they were for training."))
            .output(Port::events("out", "The likelier class, with the field `score`. The text is the epoch's label."))
            .output(Port::signal("score", "The same score as a signal, if the matrices come at a fixed rate."))
    }

    fn prepare(settings: StoredDecoderSettings, setup: &mut Setup) -> Result<Self> {
        let (input, format) = setup.input::<Matrices>("in")?;
        let at_model = |error: Error| error.at("model");
        let model = Model::load(&settings.model).map_err(at_model)?;
        let places = model.find_channels(&format.rows).map_err(at_model)?;
        model.check(&format.columns, &settings.preparation.into_iter().flatten().collect()).map_err(at_model)?;
        for (channel, _) in model.channels.iter().zip(&places).filter(|(_, place)| place.is_none()) {
            setup.warn(format!("the input has no `{}`, so the model goes without it", channel.name()));
        }
        if json!(Verdict::Response) != model.verdict {
            setup.warn(
                "the model comes from a run that found no difference between the classes, so its scores may be noise",
            );
        }
        if model.simulated && setup.origin() != Origin::Simulated {
            setup.warn("the model was trained on the simulated subject");
        }
        if format.rate.is_none() && setup.is_read("score") {
            let error = Error::new("`score` is read as a signal, but the matrices do not come at a fixed rate");
            return Err(error.help("make them with `windows`, or read the events of `out`").at("in"));
        }
        setup.note(format!("−1 is `{}` and +1 is `{}`", model.classes[0], model.classes[1]));
        let mut decisions = EventFormat::with_fields(&[("score", "")]);
        decisions.labels = Some(model.classes.to_vec());
        let events = setup.output("out", decisions)?;
        setup.set_room(
            events,
            CAPACITY.max(format.rate.map_or(0, |rate| rate.index_at(setup.longest_cycle()) as usize + 1)),
        );
        let signal =
            format.rate.map(|rate| setup.output("score", SignalFormat::new(rate, vec![Channel::new("score", "")])));
        let (without, scorer) = (vec![0; places.len()], Scorer::new(model, places, format.columns.len));
        Ok(Self { scorer, input, events, signal: signal.transpose()?, counts: [0; 2], unscored: 0, without })
    }

    fn process(&mut self, io: &mut Io) -> Result<()> {
        for (frame, matrix) in io.read(self.input).iter().enumerate() {
            let score = self.scorer.score(&matrix);
            if let Some(signal) = self.signal.map(|signal| io.write(signal)) {
                signal.frame_mut(frame)[0] = score.unwrap_or(0.0);
                signal.set_flags(frame, |_| score.err().map_or(Flags::NONE, |damage| damage | Flags::GAP));
            }
            let Ok(score) = score else {
                self.unscored += 1;
                continue;
            };
            let class = usize::from(score > 0.0);
            self.counts[class] += 1;
            self.without
                .iter_mut()
                .zip(&self.scorer.is_lost)
                .for_each(|(count, is_lost)| *count += u64::from(*is_lost));
            let event = Event::new(matrix.time, &self.scorer.model.classes[class]).known(matrix.known);
            io.write(self.events).push(event.text(matrix.label).fields(&[score]))?;
        }
        Ok(())
    }

    fn finish(&mut self) -> Result<Results> {
        let Model { classes, channels, .. } = &self.scorer.model;
        let counts: Results = classes.iter().cloned().zip(self.counts.map(Value::from)).collect();
        let without = channels.iter().zip(&self.without).filter(|(_, count)| **count > 0);
        let without: Results = without.map(|(channel, count)| (channel.name().into(), json!(count))).collect();
        let ([first, second], [of_first, of_second], unscored) = (classes, self.counts, self.unscored);
        let conclusion = format!(
            "The model gave `{first}` {of_first} times and `{second}` {of_second} times, and no score {unscored} times. \
             No test was made, so this does not show that the subject had control."
        );
        Ok(results! {"counts": counts, "unscored": unscored, "without": without, "conclusion": conclusion})
    }
}
