//! The `front-end` node.

use lazo_sdk::prelude::*;
use rand::{Rng, SeedableRng};

use super::{CODES, Circuit, MIDDLE, codes_of};
use crate::axes::axes_input;

settings! {
    pub(crate) struct FrontEndSettings {
        /// The amplifier.
        circuit: Circuit = default(json!({})),
        /// The most by which an offset misses its stated value. Each code's error is fixed by the seed.
        error: f64 = unit("µV").range(0.0, 1e7).default("40mV"),
        /// The resolution of the converter that reads the output.
        bits: usize = range(8.0, 32.0).default(16),
    }
}

pub(crate) struct FrontEnd {
    circuit: Circuit,
    /// The true offset of each code, for each axis.
    offsets: [[f64; CODES as usize]; 2],
    codes: [u8; 2],
    resolution: f64,
    input: In<Signal>,
    bytes: Option<(In<Events>, usize)>,
    output: Out<Signal>,
}

impl FrontEnd {
    fn take(&mut self, byte: f64) -> Result<()> {
        if f64::from(byte as u8) != byte {
            return Err(Error::new(format!("{byte} is not a byte")).at("byte"));
        }
        self.codes = codes_of(byte as u8);
        Ok(())
    }
}

impl Node for FrontEnd {
    type Settings = FrontEndSettings;

    fn describe() -> Description {
        Description::new("front-end", "Simulates a two-stage amplifier that saturates, with an offset set by a byte.")
            .details(
                "Each channel gives `gain × (first-gain × input + offset)`, limited and rounded. The byte's low four \
                 bits choose the first channel's offset and its high four the second's; both start at 8. A byte acts \
                 from the moment that it arrives.",
            )
            .gives("amplified signal")
            .methods("{in} passed through a simulated two-stage amplifier of {bits} bits.")
            .input(Port::signal("in", "One or two voltages at the electrodes."))
            .input(Port::events("byte", "Events with the field `byte`, through a `feedback` node.").optional())
            .output(Port::signal("out", "The amplifier's output, flagged where it is saturated."))
    }

    fn prepare(FrontEndSettings { circuit, error, bits }: FrontEndSettings, setup: &mut Setup) -> Result<Self> {
        circuit.check()?;
        let (input, mut format) = axes_input(setup)?;
        let no_field =
            || Error::new("the events have no field `byte`").help("list it in the feedback's `fields`").at("byte");
        let bytes = setup.optional_input::<Events>("byte");
        let bytes = bytes.map(|(input, format)| Ok((input, format.field("byte").ok_or_else(no_field)?))).transpose()?;
        let mut rng = rand_pcg::Pcg64Mcg::seed_from_u64(setup.seed());
        let mut offset = |code| circuit.offset(code as u8) + error * rng.random_range(-1.0..1.0);
        let offsets = [(); 2].map(|()| std::array::from_fn(&mut offset));
        format.channels.iter_mut().for_each(|channel| channel.limits = Some([-circuit.saturation, circuit.saturation]));
        let resolution = circuit.saturation / 2.0_f64.powi(bits as i32 - 1);
        let output = setup.output("out", format)?;
        // The byte's way round the loop does not hold the signal back.
        setup.set_delay_as(output, input);
        Ok(Self { circuit, offsets, codes: [MIDDLE; 2], resolution, input, bytes, output })
    }

    fn process(&mut self, io: &mut Io) -> Result<()> {
        let input = io.read(self.input);
        let events = self.bytes.map(|(bytes, field)| io.read(bytes).iter().map(move |e| (e.known, e.fields[field])));
        let mut bytes = events.into_iter().flatten().peekable();
        let output = io.write(self.output);
        for (at, frame) in input.frames().enumerate() {
            while let Some((_, byte)) = bytes.next_if(|(known, _)| *known <= input.time_of(at)) {
                self.take(byte)?;
            }
            let Circuit { first_gain, gain, saturation, .. } = self.circuit;
            for (axis, sample) in frame.iter().enumerate() {
                let ideal = gain * (first_gain * sample + self.offsets[axis][usize::from(self.codes[axis])]);
                output.frame_mut(at)[axis] =
                    (ideal.clamp(-saturation, saturation) / self.resolution).round() * self.resolution;
                if ideal.abs() >= saturation {
                    output.flags_mut()[at] |= Flags::CLIPPED;
                }
            }
        }
        bytes.try_for_each(|(_, byte)| self.take(byte))
    }
}
