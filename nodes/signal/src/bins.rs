//! Places in a row of spectral bins, counted in bins and fractions of one.

/// The highest crest between the row's first and last bin, which only serve as neighbours, and its
/// height. A slope with no crest gives its upper end.
pub(crate) fn highest(row: &[f64]) -> (f64, f64) {
    let is_crest = |bin: usize| row[bin] >= row[bin - 1] && row[bin] >= row[bin + 1];
    let better = |&a: &usize, &b: &usize| is_crest(a).cmp(&is_crest(b)).then(row[a].total_cmp(&row[b]));
    let bin = (1..row.len() - 1).max_by(better).unwrap_or(1);
    (refine(row, bin), row[bin])
}

/// The lowest point between the row's first and last bin.
pub(crate) fn lowest(row: &[f64]) -> f64 {
    refine(row, (1..row.len() - 1).min_by(|&a, &b| row[a].total_cmp(&row[b])).unwrap_or(1))
}

/// The vertex of the parabola through a bin that is a crest or a trough, and its neighbours.
fn refine(row: &[f64], bin: usize) -> f64 {
    let (rise, fall) = (row[bin] - row[bin - 1], row[bin] - row[bin + 1]);
    let turns = rise * fall >= 0.0 && rise + fall != 0.0;
    bin as f64 + if turns { 0.5 * (rise - fall) / (rise + fall) } else { 0.0 }
}

pub(crate) fn centroid(weights: &[f64]) -> f64 {
    let (moment, total) =
        weights.iter().enumerate().fold((0.0, 0.0), |(moment, total), (bin, w)| (moment + bin as f64 * w, total + w));
    moment / total
}

/// The place with half of the weight on each side, each bin's weight being spread over its width.
pub(crate) fn median(weights: &[f64]) -> f64 {
    let mut left = weights.iter().sum::<f64>() / 2.0;
    for (bin, &weight) in weights.iter().enumerate() {
        if weight >= left {
            return bin as f64 - 0.5 + left / weight;
        }
        left -= weight;
    }
    f64::NAN
}
