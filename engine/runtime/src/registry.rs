//! The node types that a graph may use.

use std::collections::BTreeMap;

use lazo_sdk::{Error, NodeType, Purpose, Result, closest};

/// What people call a job elsewhere, the type that does it here, and how. The words have no hyphens.
const OTHER_NAMES: &[(&str, &str, &str)] = &[
    ("bandpass bandpassfilter butterworth iir fir temporalfilter", "filter", "with `band`"),
    ("highpass detrend", "filter", "with `high-pass`"),
    ("lowpass", "filter", "with `low-pass`"),
    ("notch bandstop", "filter", "with `notch` or `stop`"),
    ("ratio math maths formula arithmetic add subtract multiply divide sum difference", "expression", ""),
    ("log abs square sqrt scale clip compare logic and or not asymmetry simpledsp", "expression", ""),
    ("merge combine concat concatenate stack zip hold", "join", ""),
    ("resample decimate", "downsample", ""),
    ("movingaverage rolling running mean median std rms percentile zscore normalize baseline", "statistic", ""),
    ("smoothing smoother ema", "smooth", ""),
    ("reward inhibit comparator schmitt crossing", "threshold", ""),
    ("power relativepower", "band-power", ""),
    ("envelope hilbert amplitude", "band-envelope", ""),
    ("psd spectrum welch stft spectrogram", "fft", ""),
    ("plv phaselocking connectivity synchrony", "coherence", ""),
    ("laplacian hjorth matrix unmix montage", "spatial-filter", ""),
    ("ica", "spatial-filter", "with a matrix from another program"),
    ("regression eog eogregression", "regress", ""),
    ("car reference rereference channels channelselector bipolar", "select", ""),
    ("blink emg muscle reject artefact artefacts", "artifacts", ""),
    ("window segment epoching", "epochs", ""),
    ("erp evoked", "average", ""),
    ("tone beep sound oscillator", "player", ""),
    ("osc udp", "osc-out", ""),
    ("outlet", "lsl-out", ""),
];

#[derive(Default)]
pub struct Registry {
    types: BTreeMap<String, (NodeType, String)>,
    /// Why a plugin that should be here is not. It is told wherever a name is unknown.
    pub missing: Option<String>,
}

impl Registry {
    /// `provider` says where the type comes from: "Lazo", or "the plugin X".
    pub fn add(&mut self, node_type: NodeType, provider: &str) -> Result<()> {
        let name = node_type.description().name.clone();
        if name.is_empty() || !name.chars().all(|c| c.is_ascii_lowercase() || c.is_ascii_digit() || "-_".contains(c)) {
            let error = Error::new(format!("{provider} calls a node type `{name}`"));
            return Err(error.help("use lower-case letters, digits, `-` and `_`"));
        }
        if let Some((_, first)) = self.types.get(&name) {
            let error = Error::new(format!("{provider} defines the node type `{name}`, which {first} already has"));
            return Err(error.help("rename the node, or load only one of the two"));
        }
        self.types.insert(name, (node_type, provider.into()));
        Ok(())
    }

    pub fn get(&self, name: &str) -> Result<&NodeType> {
        self.types.get(name).map(|(node_type, _)| node_type).ok_or_else(|| {
            let misspelt =
                || Some(format!("did you mean `{}`? ", closest(name, self.types.keys().map(String::as_str))?));
            let guess = self.for_other_name(name).or_else(misspelt).unwrap_or_default();
            let help = format!("{guess}`lazo nodes` lists them all, and `--plugin LIB` adds more");
            self.with_missing(Error::new(format!("unknown node type `{name}`")).help(help))
        })
    }

    fn for_other_name(&self, name: &str) -> Option<String> {
        let word = name.to_lowercase().replace(['-', '_', ' '], "");
        let (_, known, how) = OTHER_NAMES.iter().find(|(words, ..)| words.split(' ').any(|other| other == word))?;
        self.types.contains_key(*known).then(|| format!("{} does that; ", format!("`{known}` {how}").trim_end()))
    }

    /// Frees a name for another type.
    pub fn remove(&mut self, name: &str) {
        self.types.remove(name);
    }

    pub fn for_purpose(&self, purpose: Purpose) -> Option<&NodeType> {
        self.iter().map(|(node_type, _)| node_type).find(|node_type| node_type.description().purpose == purpose)
    }

    /// For an error about a name that a missing plugin may have.
    pub fn with_missing(&self, error: Error) -> Error {
        let Some(reason) = &self.missing else { return error };
        let help = format!("{}. Also, {reason}", error.way_out().unwrap_or_default());
        error.help(help)
    }

    /// Each type with its provider, by name.
    pub fn iter(&self) -> impl Iterator<Item = (&NodeType, &str)> {
        self.types.values().map(|(node_type, provider)| (node_type, provider.as_str()))
    }
}
