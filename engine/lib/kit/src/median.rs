//! Medians that are one of the values, and so need no arithmetic on them.

/// The lower of two middle values. NaN if there are none.
pub fn lower_median(values: impl IntoIterator<Item = f64>) -> f64 {
    ranked(Vec::from_iter(values), |count| (count - 1) / 2)
}

/// The upper of two middle values. NaN if there are none.
pub fn upper_median(values: impl IntoIterator<Item = f64>) -> f64 {
    ranked(Vec::from_iter(values), |count| count / 2)
}

fn ranked(mut values: Vec<f64>, rank: fn(usize) -> usize) -> f64 {
    match values.len() {
        0 => f64::NAN,
        count => *values.select_nth_unstable_by(rank(count), f64::total_cmp).1,
    }
}
