//! What tells a node of phases and pauses: a sequence, or in a run without one the operator.

use lazo_kit::{PAUSED, RESUMED};
use lazo_sdk::prelude::*;

#[derive(Clone, Copy)]
pub(crate) struct Cues {
    input: Option<In<Events>>,
    pub(crate) has_phases: bool,
}

impl Cues {
    pub(crate) fn new(setup: &Setup) -> Self {
        let [phases, operator] = ["phases", "operator"].map(|port| Some(setup.optional_input::<Events>(port)?.0));
        Self { input: phases.or(operator), has_phases: phases.is_some() }
    }

    /// This cycle's cues, with a sequence's labels.
    pub(crate) fn read<'a>(self, io: &Io<'a>) -> impl Iterator<Item = Event<'a>> + use<'a> {
        self.input.map(|input| io.read(input)).into_iter().flat_map(Events::iter).filter_map(move |mut cue| {
            cue.label = match cue.label {
                label if self.has_phases => label,
                "pause" => PAUSED,
                "resume" => RESUMED,
                _ => return None,
            };
            Some(cue)
        })
    }
}
