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
    places: Vec<usize>,
}

impl Node for ModelChannels {
    type Settings = ModelChannelsSettings;

    fn describe() -> Description {
        Description::new("model-channels", "Picks the channels that a stored classifier was trained on.")
            .details("Put it ahead of `epochs`, so that a channel which the model does not use rejects no epoch.")
            .input(Port::signal("in", "A signal that has those channels."))
            .output(Port::signal("out", "Those channels, in the model's order."))
    }

    fn prepare(settings: ModelChannelsSettings, setup: &mut Setup) -> Result<Self> {
        let (input, format) = setup.input::<Signal>("in")?;
        let places = Model::load(&settings.model)?.find_channels(&format.channels)?;
        let channels = places.iter().map(|&place| format.channels[place].clone()).collect();
        Ok(Self { input, output: setup.output("out", SignalFormat::new(format.rate, channels))?, places })
    }

    fn process(&mut self, io: &mut Io) -> Result<()> {
        let input = io.read(self.input);
        for (to, from) in io.write(self.output).frames_mut().zip(input.frames()) {
            to.iter_mut().zip(&self.places).for_each(|(sample, &place)| *sample = from[place]);
        }
        io.write(self.output).follow_flags(input, |channel| self.places[channel]);
        Ok(())
    }
}
