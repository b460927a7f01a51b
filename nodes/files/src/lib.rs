//! Nodes that read and write files.

mod csv_out;
mod file_in;
mod run_file;
#[cfg(test)]
mod testing;
mod wav_out;
mod xdf_out;

use lazo_sdk::NodeType;

pub fn node_types() -> Vec<NodeType> {
    vec![
        NodeType::of::<file_in::FileIn>(),
        NodeType::of::<csv_out::CsvOut>(),
        wav_out_type(),
        NodeType::of::<xdf_out::XdfOut>(),
    ]
}

/// The app adds this one to graphs itself.
pub fn wav_out_type() -> NodeType {
    NodeType::of::<wav_out::WavOut>()
}
