//! Node types that serve `lazo nodes` and the schema, and never run.

use lazo_sdk::internal::Shape;
use lazo_sdk::{Description, Error, NodeType, SettingValue};
use std::sync::Arc;

pub(super) fn with_settings<S: SettingValue>(mut description: Description) -> Description {
    if let Shape::Record { fields } = S::shape() {
        description.settings = fields;
    }
    description
}

pub(super) fn described(description: Description) -> NodeType {
    let never = |_: &mut _| Err(Error::new("only the `lazo` command can run this node"));
    NodeType::from_parts(description, Arc::new(never), Arc::new(|| Ok(Vec::new())))
}
