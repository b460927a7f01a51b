//! A Lazo plugin with one node, which follows each channel's root mean square.

use lazo_sdk::prelude::*;

// Checking, help and `lazo nodes` all come from this.
settings! {
    struct RmsSettings {
        /// The time constant of the average.
        window: Time = range(0.001, 60.0).default("250ms").live(),
    }
}

struct Rms {
    window: Time,
    /// One for each channel. All that must outlast a cycle is kept in the node.
    mean_squares: Vec<f64>,
    input: In<Signal>,
    output: Out<Signal>,
}

impl Node for Rms {
    type Settings = RmsSettings;

    fn describe() -> Description {
        Description::new("example-rms", "Follows each channel's root mean square.")
            .details("An offset counts as signal, so filter first.")
            .input(Port::signal("in", "Any signal."))
            .output(Port::signal("out", "The root mean square, in the input's unit."))
    }

    // The place to refuse bad input and to allocate.
    fn prepare(settings: RmsSettings, setup: &mut Setup) -> Result<Self> {
        let (input, format) = setup.input::<Signal>("in")?;
        if format.rate.frames_in(settings.window) < 2 {
            let error = Error::new(format!("{} is under two frames at {}", settings.window, format.rate));
            return Err(error.help("make it longer").at("window"));
        }
        let channels = format.channels.iter().map(|channel| Channel::new(&channel.label, &channel.unit)).collect();
        let output = setup.output("out", SignalFormat::new(format.rate, channels))?;
        setup.set_delay(output, settings.window);
        Ok(Self { window: settings.window, mean_squares: vec![0.0; format.channels.len()], input, output })
    }

    fn set(&mut self, _setting: &str, seconds: f64) {
        self.window = Time::from_secs(seconds);
    }

    // On the real-time thread: no allocation, lock, wait or I/O. A cycle has any number of frames, or none.
    fn process(&mut self, io: &mut Io) -> Result<()> {
        let input = io.read(self.input);
        let share = 1.0 - (-1.0 / (self.window.secs() * input.rate().hz())).exp();
        for ((from, flags), to) in input.frames().zip(input.flags()).zip(io.write(self.output).frames_mut()) {
            if flags.has(Flags::RESTART) {
                self.mean_squares.fill(0.0);
            }
            for ((from, to), mean_square) in from.iter().zip(to).zip(&mut self.mean_squares) {
                *mean_square += share * (from * from - *mean_square);
                *to = mean_square.sqrt();
            }
        }
        Ok(())
    }
}

lazo_sdk::export_nodes!(Rms);

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_sine_gives_its_amplitude_over_root_two() {
        let sine = (0..2500).map(|frame| 100.0 * (std::f64::consts::TAU * f64::from(frame) / 25.0).sin());
        let format = SignalFormat::microvolts(Rate::hertz(250), &["Cz"]);
        // `check` also cuts the input into other blocks, and watches for allocation.
        let outcome = Harness::of::<Rms>(json!({"window": "1s"})).signal("in", format, sine.collect()).check().unwrap();
        assert!((outcome.signal("out").samples[2499] - 70.7).abs() < 0.5);
    }
}
