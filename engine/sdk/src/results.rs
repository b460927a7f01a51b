//! What a node has to say at the end of a run.

/// It goes into `summary.json`.
pub type Results = serde_json::Map<String, serde_json::Value>;

/// Builds [`Results`] from keys and values, written as in [`json!`](crate::json).
#[macro_export]
macro_rules! results {
    ($($entries:tt)*) => {
        match $crate::json!({$($entries)*}) {
            $crate::Value::Object(results) => results,
            _ => $crate::Results::new(),
        }
    };
}
