//! The settings of the `sweep-variance` node.

use lazo_sdk::prelude::*;

choices! { pub(crate) enum Automatic { Auto = "auto" } }

choices! { pub(crate) enum Every { All = "all" } }

settings! {
    pub(crate) struct SweepVarianceSettings {
        /// `auto`, for one on each clear peak of the mean, or names with their start and end.
        windows: Either<Automatic, Vec<(String, [Time; 2])>> = default("auto"),
        /// The width of an automatic window.
        width: Time = range(0.001, 0.004).default("2.5ms"),
        /// The most automatic windows.
        peaks: usize = range(1.0, 20.0).default(5),
        /// Where the response and its peaks are sought.
        span: [Time; 2] = default(json!(["1ms", "10ms"])),
        /// Where the control windows end. They must hold neither a response nor the stimulus.
        control_end: Time = range(-1.0, 1.0).default("-1.2ms"),
        /// The sweeps that make the mean: `all`, or this many from the start.
        mean: Either<Every, usize> = default("all"),
        /// How many consecutive sweeps are averaged before they are read.
        sub_average: usize = range(1.0, 100.0).default(1),
        /// How many readings make a rolling variance or volatility.
        rolling: usize = range(5.0, 10_000.0).default(100),
    }
}
