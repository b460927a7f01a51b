//! Which electrodes surround a site of the 10-10 system.

use itertools::{Itertools, iproduct};
use lazo_kit::channel_on_grid;
use lazo_sdk::prelude::*;

/// Steps in rows and columns, nearest first: a small cross, its diagonals, and a large cross.
const RINGS: [[(isize, isize); 4]; 3] =
    [[(-1, 0), (0, -1), (0, 1), (1, 0)], [(-1, -1), (-1, 1), (1, -1), (1, 1)], [(-2, 0), (0, -2), (0, 2), (2, 0)]];

/// From Fpz to Oz and from T7 to T8. Fp1 and O1 are the only sites on their side of their rows, and lie in line with C3.
fn channel_at(all: &[Channel], row: usize, column: isize) -> Option<usize> {
    match (row, column) {
        (1 | 9, -2 | 0 | 2) => channel_on_grid(all, row, column / 2),
        (2..=8, -4..=4) => channel_on_grid(all, row, column),
        _ => None,
    }
}

/// The nearest four channels that lie evenly around `centre`.
pub(super) fn neighbours(all: &[Channel], centre: usize) -> Result<[usize; 4]> {
    let place = iproduct!(1..=9, -4..=4).find(|&(row, column)| channel_at(all, row, column) == Some(centre));
    let step = |&(down, right): &(isize, isize)| channel_at(all, place?.0.checked_add_signed(down)?, place?.1 + right);
    let around = RINGS.iter().find_map(|ring| ring.iter().filter_map(step).collect_array());
    around.ok_or_else(|| {
        let name = all[centre].name();
        Error::new(format!("the input has no four electrodes evenly around `{name}`"))
            .help(format!("pick more channels, or name its neighbours, as in `{{{name}: [A, B, C]}}`"))
    })
}
