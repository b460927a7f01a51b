//! The settings of the `markers` node.

use std::path::PathBuf;

use lazo_kit::LabelSetting;
use lazo_sdk::prelude::*;

choices! {
    pub(crate) enum OnsetSource { Auto = "auto", Played = "played", Markers = "markers", Trigger = "trigger", Sound = "sound" }
}

settings! {
    pub(crate) struct MarkersSettings {
        /// The stimuli: names, each with the markers that stand for it. A marker that has the name itself counts too.
        labels: LabelSetting,
        /// A `classifier` node's model, or its run folder. A name without markers takes those that the model keeps.
        model: Option<PathBuf>,
        /// Whether to refuse a file that has some of the stimuli but not all.
        require_all: bool = default(false),
        /// Where onsets come from. `auto` takes a file's markers if it has them, and otherwise what Lazo plays.
        from: OnsetSource = default("auto"),
        /// The channel that holds the trigger or the copy of the sound. With `markers`, the one whose codes are taken.
        channel: Option<String>,
        /// What a pulse must pass: a voltage, or a plain number in the channel's unit. A line of codes needs none.
        threshold: Option<Either<f64, String>>,
        /// How long the channel must have been quiet before a pulse.
        hold_off: Time = range(0.0, 60.0).default("5ms"),
        /// Added to the time of each marker or pulse, such as the time that sound takes through a tube.
        delay: Time = range(-1.0, 10.0).default(0),
    }
}
