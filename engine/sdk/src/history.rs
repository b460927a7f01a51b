//! What a stream went through on its way to a node. The planner fills it in.

use serde::{Deserialize, Serialize};
use serde_json::Value;

use crate::{Message, Time};

/// One thing that was done to a signal's values. Two are the same if their ids and values are, whatever their words.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Step {
    /// A phrase such as "a gain of 2". Models store it, so its id and values stay as they are.
    pub what: Message,
    /// Whether it gives the same before or after its like, as filters, gains and a reference do.
    #[serde(default)]
    pub commutes: bool,
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct History {
    pub steps: Vec<Step>,
    /// How much later than the time line the stream shows things. The engine makes a node's inputs agree in this, and
    /// takes it out of the times of the node's events.
    pub pure_delay: Time,
}

fn is_same(a: &Value, b: &Value) -> bool {
    match (a, b) {
        (Value::Array(a), Value::Array(b)) => a.len() == b.len() && a.iter().zip(b).all(|(a, b)| is_same(a, b)),
        (Value::Object(a), Value::Object(b)) => {
            let is_words = |key: &str| key == "text" && a.contains_key("id");
            a.len() == b.len() && a.iter().all(|(key, a)| b.get(key).is_some_and(|b| is_words(key) || is_same(a, b)))
        }
        _ => a.as_f64().zip(b.as_f64()).map_or(a == b, |(a, b)| (a - b).abs() <= 1e-9 * a.abs()),
    }
}

impl PartialEq for Step {
    fn eq(&self, other: &Self) -> bool {
        self.what.id == other.what.id && is_same(&self.what.values.clone().into(), &other.what.values.clone().into())
    }
}

impl Step {
    /// The id of the step that takes a reference. Its value `channels` names them, and `average` says if they are all.
    pub const REFERENCE: &str = "step.reference";

    pub fn new(what: Message) -> Self {
        Self { what, commutes: false }
    }

    pub fn linear(what: Message) -> Self {
        Self { what, commutes: true }
    }

    /// The steps of several streams together. What they share at their start counts once.
    pub fn joined<'a>(streams: impl IntoIterator<Item = &'a History>) -> Vec<Self> {
        streams.into_iter().fold(Vec::new(), |mut all, History { steps, .. }| {
            let shared = all.iter().zip(steps).take_while(|(a, b)| a == b).count();
            all.extend_from_slice(&steps[shared..]);
            all
        })
    }
}
