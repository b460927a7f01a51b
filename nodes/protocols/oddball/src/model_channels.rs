//! The `model-channels` node.

use std::path::PathBuf;

use lazo_sdk::prelude::*;

use crate::model::Model;

settings! {
    pub(crate) struct ModelChannelsSettings {
        /// What a `classifier` node saved, or the folder of that run.
        model: PathBuf,
    }
}

pub(crate) struct ModelChannels {
    input: In<Signal>,
    output: Out<Signal>,
    places: Vec<Option<usize>>,
}

impl Node for ModelChannels {
    type Settings = ModelChannelsSettings;

    fn describe() -> Description {
        Description::new("model-channels", "Picks the channels that a stored classifier was trained on.")
            .details(
                "Put it ahead of `epochs`, so that a channel which the model does not use rejects no epoch. Up to \
                 half of the model's channels may be absent. They are given as lost, with a warning.",
            )
            .methods("The stored model took {out}.")
            .input(Port::signal("in", "A signal that has those channels."))
            .output(Port::signal("out", "Those channels, in the model's order."))
    }

    fn prepare(settings: ModelChannelsSettings, setup: &mut Setup) -> Result<Self> {
        let (input, format) = setup.input::<Signal>("in")?;
        let model = Model::load(&settings.model)?;
        let places = model.find_channels(&format.channels, |_| true, setup)?;
        let found = |(own, place): (Channel, &Option<usize>)| place.map_or(own, |at| format.channels[at].clone());
        let channels = model.channels.into_iter().zip(&places).map(found).collect();
        setup.set_steps([]);
        Ok(Self { input, output: setup.output("out", SignalFormat::new(format.rate, channels))?, places })
    }

    fn process(&mut self, io: &mut Io) -> Result<()> {
        let input = io.read(self.input);
        for (to, from) in io.write(self.output).frames_mut().zip(input.frames()) {
            to.iter_mut().zip(&self.places).for_each(|(sample, &place)| *sample = place.map_or(0.0, |at| from[at]));
        }
        for frame in 0..input.flags().len() {
            let flags_of = |channel: usize| self.places[channel].map_or(Flags::GAP, |at| input.flags_of(frame, at));
            io.write(self.output).set_flags(frame, flags_of);
        }
        Ok(())
    }
}
