//! What one analysis found. The terminal, the console, the report and `lazo compare` know a node by this alone.

use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};
use serde_json::{Value, json};

use crate::{Account, Figure, Measure, Message, Results, Verdict, message, results};

/// In a node's results each part stands under its own name, so a node in C or Python gives them as plain JSON.
#[derive(Clone, Debug, Default)]
pub struct Findings {
    pub verdict: Option<Verdict>,
    pub p_value: Option<f64>,
    /// The size of the smallest response that this run would have found four times in five.
    pub smallest_effect_uv: Option<f64>,
    /// What was found, with its uncertainty. In JSON, one text under `conclusion` will do.
    pub sentences: Vec<Message>,
    /// What the participant answered, a sentence each.
    pub replies: Vec<Message>,
    /// What must be known before the answer is read.
    pub cautions: Vec<Message>,
    /// What became of the trials.
    pub account: Option<Account>,
    /// Other things that were lost or damaged.
    pub quality: Vec<Message>,
    pub measures: Vec<Measure>,
    pub figures: Vec<Figure>,
    /// Sentences for the methods paragraph that only the run could tell.
    pub methods: Vec<Message>,
    /// The subject's state, by which runs are told apart.
    pub condition: Option<String>,
    /// The file of a model in the run folder.
    pub model: Option<String>,
    /// From a node that judges electrodes.
    pub electrodes: Vec<JudgedElectrode>,
    /// The channels that it went without.
    pub left_out: Vec<LeftOut>,
    /// From an amplifier, by channel.
    pub impedance_kohm: Results,
    /// From a node that presents sound: there was none.
    pub silent: bool,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct JudgedElectrode {
    pub label: String,
    /// `ok`, or its fault.
    pub state: String,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct LeftOut {
    pub channel: String,
    pub reason: String,
}

impl Findings {
    pub fn of_sentences(sentences: impl IntoIterator<Item = Message>) -> Self {
        Self { sentences: Vec::from_iter(sentences), ..Self::default() }
    }

    /// For a record with a `question`, an `answer` or `none`, and a `note`.
    pub fn reply(record: &Value) -> Message {
        let (question, answer, note) = (&record["question"], &record["answer"], &record["note"]);
        let answer =
            if answer == "none" { json!(message!("reply.none", "no clear answer was given")) } else { answer.clone() };
        match note.as_str() {
            None | Some("") => message!("reply", "“{question}” – {answer}.", question, answer),
            Some(note) => message!("reply.noted", "“{question}” – {answer} ({note}).", question, answer, note),
        }
    }

    /// The sentences, unless the account is why there is no verdict, and then what was lost.
    pub fn conclusion(&self) -> Vec<Message> {
        let account = self.account.as_ref().filter(|_| !self.sentences.is_empty() || self.verdict.is_some());
        let doubt = account.and_then(Account::doubt).filter(|_| self.verdict == Some(Verdict::Inconclusive));
        let own = doubt.map_or_else(|| self.sentences.clone(), |doubt| vec![doubt]);
        let is_negative = self.verdict.is_none_or(|verdict| verdict == Verdict::NoResponse) && !own.is_empty();
        let ruled_out = self.smallest_effect_uv.filter(|size| is_negative && *size > 0.0).map(|size| {
            let scale = 10_f64.powi(1 - size.log10().floor() as i32);
            message! {
                "verdict.rules-out",
                "This run would have found a response of {size} µV four times in five, and may have missed a smaller one.",
                size = (size * scale).round() / scale,
            }
        });
        own.into_iter().chain(ruled_out).chain(account.into_iter().flat_map(Account::remarks)).collect()
    }

    /// The node's results: these findings, and whatever else it has to tell.
    pub fn with(self, own: Results) -> Results {
        let mut results = results! {
            "verdict": self.verdict, "p_value": self.p_value, "conclusion": Message::paragraph(&self.conclusion()),
            "sentences": self.sentences, "replies": self.replies, "cautions": self.cautions, "account": self.account,
            "quality": self.quality, "measures": self.measures, "figures": self.figures, "methods": self.methods,
            "condition": self.condition, "model": self.model, "electrodes": self.electrodes,
            "left_out": self.left_out, "impedance_kohm": self.impedance_kohm, "silent": self.silent,
            "smallest_effect_uv": self.smallest_effect_uv,
        };
        results.retain(|_, value| ![json!(null), json!(""), json!([]), json!({}), json!(false)].contains(value));
        results.extend(self.account.iter().flat_map(Account::results).chain(own));
        results
    }

    /// Reads a node's results. A key that holds something else is the node's own, and is passed over.
    pub fn read(results: &Value) -> Self {
        fn one<T: DeserializeOwned + Default>(value: &Value) -> T {
            T::deserialize(value).unwrap_or_default()
        }
        fn all<T: DeserializeOwned>(value: &Value) -> Vec<T> {
            let items = value.as_array().map_or(std::slice::from_ref(value), Vec::as_slice);
            items.iter().filter_map(|item| T::deserialize(item).ok()).collect()
        }
        let figures = results["figures"].as_array().into_iter().flatten();
        let errors = figures.filter_map(|figure| Some(Figure::deserialize(figure).err()?.to_string()));
        let unreadable = errors.map(|error| message!("figure.unreadable", "A figure cannot be drawn: {error}", error));
        let is_typed = results.get("sentences").is_some();
        Self {
            verdict: one(&results["verdict"]),
            p_value: results["p_value"].as_f64(),
            smallest_effect_uv: results["smallest_effect_uv"].as_f64(),
            sentences: all(&results[if is_typed { "sentences" } else { "conclusion" }]),
            replies: all(&results["replies"]),
            cautions: all(&results["cautions"]),
            account: one(&results["account"]),
            quality: all(&results["quality"]).into_iter().chain(unreadable).collect(),
            measures: all(&results["measures"]),
            figures: all(&results["figures"]),
            methods: all(&results["methods"]),
            condition: one(&results["condition"]),
            model: one(&results["model"]),
            electrodes: all(&results["electrodes"]),
            left_out: all(&results["left_out"]),
            impedance_kohm: one(&results["impedance_kohm"]),
            silent: one(&results["silent"]),
        }
    }
}
