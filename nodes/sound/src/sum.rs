//! Adds the sounds at an input port.

use lazo_sdk::prelude::*;

pub(crate) struct Sum {
    /// Each sound and its gain.
    pub(crate) parts: Vec<(In<Signal>, f64)>,
}

impl Sum {
    pub(crate) fn new(setup: &Setup, port: &str) -> Result<Self> {
        let checked = |(input, format): (In<Signal>, SignalFormat)| {
            if format.rate == Rate::SOUND && format.channels.len() <= 2 && format.channels[0].unit != "µV" {
                return Ok((input, 1.0));
            }
            let (name, channels) = (setup.name_of(input), format.channels.len());
            Err(Error::new(format!("`{name}` is not sound: it has {channels} channels at {}", format.rate))
                .help(format!(
                    "sound has one or two channels at {}; `binaural` turns a measure into sound",
                    Rate::SOUND
                ))
                .at(port))
        };
        Ok(Self { parts: setup.inputs::<Signal>(port).into_iter().map(checked).collect::<Result<_>>()? })
    }

    /// Writes the sum to a stereo output. One channel goes to both ears.
    pub(crate) fn write<'io>(&self, io: &'io mut Io, output: Out<Signal>) -> &'io mut [[f64; 2]] {
        io.write(output).samples_mut().fill(0.0);
        for &(input, gain) in &self.parts {
            let sound = io.read(input);
            let ears = io.write(output).samples_mut();
            if sound.channels() == 2 {
                ears.iter_mut().zip(sound.samples()).for_each(|(to, from)| *to += gain * from);
            } else {
                for (frame, from) in ears.as_chunks_mut::<2>().0.iter_mut().zip(sound.samples()) {
                    *frame = frame.map(|ear| ear + gain * from);
                }
            }
        }
        io.write(output).samples_mut().as_chunks_mut().0
    }
}
