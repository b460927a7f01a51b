//! Which electrodes surround a site of the 10-10 system.

use lazo_sdk::prelude::*;

/// Front to back, and left to right.
const GRID: [[&str; 9]; 9] = [
    ["", "", "Fp1", "", "Fpz", "", "Fp2", "", ""],
    ["AF7", "AF5", "AF3", "AF1", "AFz", "AF2", "AF4", "AF6", "AF8"],
    ["F7", "F5", "F3", "F1", "Fz", "F2", "F4", "F6", "F8"],
    ["FT7", "FC5", "FC3", "FC1", "FCz", "FC2", "FC4", "FC6", "FT8"],
    ["T7", "C5", "C3", "C1", "Cz", "C2", "C4", "C6", "T8"],
    ["TP7", "CP5", "CP3", "CP1", "CPz", "CP2", "CP4", "CP6", "TP8"],
    ["P7", "P5", "P3", "P1", "Pz", "P2", "P4", "P6", "P8"],
    ["PO7", "PO5", "PO3", "PO1", "POz", "PO2", "PO4", "PO6", "PO8"],
    ["", "", "O1", "", "Oz", "", "O2", "", ""],
];
/// The 10-20 system's older names.
const ALIASES: [[&str; 2]; 4] = [["T7", "T3"], ["T8", "T4"], ["P7", "T5"], ["P8", "T6"]];
/// Steps in rows and columns, nearest first: a small cross, its diagonals, and a large cross.
const RINGS: [[(isize, isize); 4]; 3] =
    [[(-1, 0), (0, -1), (0, 1), (1, 0)], [(-1, -1), (-1, 1), (1, -1), (1, 1)], [(-2, 0), (0, -2), (0, 2), (2, 0)]];

fn channel_at(all: &[Channel], row: usize, column: usize) -> Option<usize> {
    let site = *GRID.get(row)?.get(column).filter(|site| !site.is_empty())?;
    let alias = ALIASES.iter().find(|[name, _]| *name == site).map(|[_, alias]| *alias);
    [site].into_iter().chain(alias).find_map(|name| Channel::find(all, name).ok())
}

/// The nearest four channels that lie evenly around `centre`.
pub(super) fn neighbours(all: &[Channel], centre: usize) -> Result<[usize; 4]> {
    let mut places = (0..GRID.len()).flat_map(|row| (0..GRID[row].len()).map(move |column| (row, column)));
    let around =
        places.find(|(row, column)| channel_at(all, *row, *column) == Some(centre)).and_then(|(row, column)| {
            RINGS.iter().find_map(|ring| {
                let found = ring.map(|(down, right)| {
                    channel_at(all, row.checked_add_signed(down)?, column.checked_add_signed(right)?)
                });
                Some([found[0]?, found[1]?, found[2]?, found[3]?])
            })
        });
    around.ok_or_else(|| {
        let name = all[centre].name();
        Error::new(format!("the input has no four electrodes evenly around `{name}`"))
            .help(format!("pick more channels, or name its neighbours, as in `{{{name}: [A, B, C]}}`"))
    })
}
