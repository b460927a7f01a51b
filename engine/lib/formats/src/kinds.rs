//! What each column of a stream holds, where its type and name do not say: by its unit, its values or the user.

use lazo_kit::Steps;
use lazo_sdk::internal::Basis;
use lazo_sdk::{Channel, ChannelKind, Result};

use crate::{Column, Doubt, Recording};

/// A column that is no electrode shows that within this many frames, if only by holding still.
pub(crate) const HEAD_FRAMES: u64 = 2048;
const FEWEST_FRAMES: u64 = 64;

fn is_unnamed(column: &Column) -> bool {
    matches!(column.channel.kind_and_basis(), (ChannelKind::Eeg, Basis::Type | Basis::Unit))
}

/// Takes the user's word. A column with no unit and no name, beside voltages, is no electrode.
pub(crate) fn settle_kinds(columns: &mut [Column], given: &[(String, ChannelKind)]) {
    let channels: Vec<_> = columns.iter().map(|column| column.channel.clone()).collect();
    let has_voltages = columns.iter().any(Column::is_electrode_voltage);
    for column in columns.iter_mut().filter(|column| is_unnamed(column) || column.channel.kind().is_electrode()) {
        let is_untyped = column.channel.kind_and_basis().1 == Basis::Unit;
        if column.is_auxiliary {
            column.channel.set_kind(ChannelKind::Other, Basis::Type);
        } else if has_voltages && is_untyped && column.doubt == Some(Doubt::Absent) {
            column.channel.set_kind(ChannelKind::Other, Basis::Unit);
        }
    }
    for (at, kind) in given.iter().filter_map(|(name, kind)| Some((Channel::find(&channels, name).ok()?, kind))) {
        columns[at].channel.set_kind(*kind, Basis::User);
        columns[at].is_auxiliary = false;
    }
    for column in columns.iter_mut().filter(|column| column.channel.kind().is_bookkeeping()) {
        column.doubt = None;
    }
}

/// The unnamed columns that only count, rise or step between levels, beside one that moves as a measurement does.
pub(crate) fn by_values(recording: &Recording, stream: usize) -> Result<Vec<(usize, ChannelKind)>> {
    let columns = &recording.streams[stream].columns;
    let is_open = |at: &usize| {
        is_unnamed(&columns[*at]) || columns[*at].channel.kind_and_basis() == (ChannelKind::Other, Basis::Unit)
    };
    let steps = |frames: u64, among: &[usize]| {
        let mut steps = vec![Steps::default(); columns.len()];
        recording.scan(stream, frames, |frame| among.iter().for_each(|at| steps[*at].add(frame[*at]))).map(|()| steps)
    };
    let mut open = Vec::from_iter(0..columns.len());
    if !open.iter().any(is_open) {
        return Ok(Vec::new());
    }
    let head = steps(HEAD_FRAMES, &open)?;
    open.retain(|at| is_open(at) && !head[*at].moves_freely());
    if open.is_empty() || !head.iter().any(Steps::moves_freely) {
        return Ok(Vec::new());
    }
    let whole = steps(u64::MAX, &open)?;
    Ok(open
        .into_iter()
        .filter_map(|at| Some((at, whole[at].kind().filter(|_| whole[at].count() >= FEWEST_FRAMES)?)))
        .collect())
}
