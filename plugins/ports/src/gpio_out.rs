//! Puts a byte on GPIO lines.

use std::path::{Path, PathBuf};

#[cfg(target_os = "linux")]
use lazo_hardware::gpio_error;
use lazo_sdk::prelude::*;

use crate::courier::Courier;
use crate::feed::{Feed, Options};
use crate::message::byte;

settings! {
    pub(crate) struct GpioSettings {
        /// The GPIO controller.
        chip: PathBuf = default("/dev/gpiochip0"),
        /// One to eight line numbers, the lowest bit first. On a Raspberry Pi they are the BCM numbers.
        lines: Vec<usize> = range(0, 65_535),
        /// The number for each label. `any` stands for every other label; without it those are not sent.
        send: Option<Vec<(String, Value)>>,
        /// A field whose value is put on the lines, in place of `send`.
        field: Option<String>,
        /// The number that the lines hold at the start, and when the run ends or fails.
        idle: Value = default(0),
        /// Returns to `idle` this long after each event. Without it the lines hold their value.
        pulse: Option<Time> = range(0.0001, 60.0),
        /// For a signal: the values at which all lines are low and all are high.
        range: Option<[f64; 2]>,
        /// For a signal: the time between levels.
        every: Time = range(0.001, 60.0).default("50ms"),
    }
}

pub(crate) struct GpioOut {
    chip: PathBuf,
    lines: Vec<u32>,
    idle: u8,
    courier: Courier,
}

impl Node for GpioOut {
    type Settings = GpioSettings;

    fn describe() -> Description {
        Description::new("gpio-out", "Puts a number on up to eight GPIO lines, on Linux.")
            .details(
                "All lines change in one call to the kernel. Events, signals and the result `sent` are as for \
                 `serial-out`. A number that needs more lines than there are ends the run. After the run the kernel may \
                 let the lines float, so give them pull resistors.",
            ).methods("{in} set GPIO lines.")
            .input(Port::signal_or_events("in", "Streams of events, or one signal.").many())
            .role(Role::Device)
            .thread(Thread::Prompt)
    }

    fn prepare(settings: GpioSettings, setup: &mut Setup) -> Result<Self> {
        let GpioSettings { chip, lines, send, field, idle, pulse, range, every } = settings;
        let lines: Vec<_> = lines.into_iter().map(|line| line as u32).collect();
        if !(1..=8).contains(&lines.len()) || (1..lines.len()).any(|at| lines[..at].contains(&lines[at])) {
            return Err(Error::new(format!("{lines:?} is not one to eight different lines")).at("lines"));
        }
        let fitting = |value: &Value| byte(value).and_then(|number| levels(&lines, number).map(|_| number));
        let idle = fitting(&idle).map_err(|error| error.at("idle"))?;
        for (label, value) in send.iter().flatten() {
            fitting(value).map_err(|error| error.at(label).at("send"))?;
        }
        let top = u8::MAX >> (8 - lines.len());
        let feed = Feed::new(Options { send, field, range, every, top, fallback: None }, setup)?;
        Ok(Self { chip, lines, idle, courier: Courier::new(feed, Some(vec![idle]), pulse)? })
    }

    fn start(&mut self, host: &Host) -> Result<()> {
        let lines = self.lines.clone();
        let set = claim(&self.chip, &levels(&lines, self.idle)?).map_err(|error| error.at("lines"))?;
        self.courier.start(host, move |bytes| bytes.iter().try_for_each(|&number| set(&levels(&lines, number)?)))
    }

    fn process(&mut self, io: &mut Io) -> Result<()> {
        self.courier.process(io)
    }

    fn finish(&mut self) -> Result<Results> {
        self.courier.finish()
    }
}

/// Each line, and whether it is high.
type Levels = [(u32, bool)];

fn levels(lines: &[u32], number: u8) -> Result<Vec<(u32, bool)>> {
    if u32::from(number) >> lines.len() > 0 {
        return Err(Error::new(format!("{number} does not fit on {} lines", lines.len())));
    }
    Ok(lines.iter().enumerate().map(|(bit, &line)| (line, number >> bit & 1 == 1)).collect())
}

/// Makes the lines outputs that start at `first`, and gives the function that changes them.
#[cfg(target_os = "linux")]
fn claim(chip: &Path, first: &Levels) -> Result<impl Fn(&Levels) -> Result<()> + use<>> {
    use gpiocdev::line::{Value, Values};

    let values = |levels: &Levels| Values::from_iter(levels.iter().map(|&(line, high)| (line, Value::from(high))));
    let (path, lines): (_, Vec<_>) = (chip.to_owned(), first.iter().map(|(line, _)| *line).collect());
    let refuse = move |cause| gpio_error(&path, &lines, cause);
    let mut builder = gpiocdev::Request::builder();
    let request = builder.on_chip(chip).with_consumer("lazo").with_output_lines(&values(first)).request();
    let request = request.map_err(&refuse)?;
    Ok(move |levels: &Levels| request.set_values(&values(levels)).map_err(&refuse))
}

#[cfg(not(target_os = "linux"))]
fn claim(_: &Path, _: &Levels) -> Result<fn(&Levels) -> Result<()>> {
    Err(Error::new("GPIO lines exist only on Linux")
        .help("`serial-out` can drive a trigger box or a relay on any system"))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_lowest_bit_goes_to_the_first_line() {
        assert_eq!(levels(&[17, 4, 22], 6).unwrap(), [(17, false), (4, true), (22, true)]);
        assert!(levels(&[0, 1, 2, 3, 4, 5, 6, 7], 255).unwrap().iter().all(|(_, high)| *high));
        assert_eq!(levels(&[17, 4, 22], 8).unwrap_err().message(), "8 does not fit on 3 lines");
    }

    #[test]
    fn faults_name_their_setting() {
        let folder = tempfile::tempdir().unwrap();
        let fault = |mut settings: Value| {
            settings["chip"] = json!(folder.path().join("gpiochip9"));
            let harness = Harness::of::<GpioOut>(settings).events("in", EventFormat::default(), []);
            harness.duration(Time::from_millis(1)).check().unwrap_err().to_string()
        };
        assert!(fault(json!({"lines": [4, 4], "send": {"a": 1}})).starts_with("lines: [4, 4] is not"));
        assert!(fault(json!({"lines": [4, 5], "send": {"a": 4}})).starts_with("send.a: 4 does not fit"));
        assert!(fault(json!({"lines": [4, 5], "send": {"a": "on"}})).starts_with("send.a: \"on\" is not a byte"));
        assert!(fault(json!({"lines": [4, 5]})).contains("give `send` or `field`"));
        assert!(fault(json!({"lines": [4, 5], "send": {"a": 3}})).contains("gpiochip9 cannot be used"));
    }
}
