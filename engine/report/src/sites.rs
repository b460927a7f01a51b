//! Where the electrodes of the 10-20 and 10-10 systems lie, computed from the systems' geometry on a sphere.

use lazo_sdk::Channel;

type Vector = [f64; 3];

/// The rows from front to back, a tenth of the way from nasion to inion apart. Each has its name near the midline,
/// and its name from the temples down.
const ROWS: [[&str; 2]; 11] = [
    ["N", "N"],
    ["Fp", "Fp"],
    ["AF", "AF"],
    ["F", "F"],
    ["FC", "FT"],
    ["C", "T"],
    ["CP", "TP"],
    ["P", "P"],
    ["PO", "PO"],
    ["O", "O"],
    ["I", "I"],
];
/// That tenth, in degrees.
const STEP: f64 = 18.0;
/// The 10-20 system's older names, and another name for each of two 10-10 sites.
const ALIASES: [[&str; 2]; 6] = [["T3", "T7"], ["T4", "T8"], ["T5", "P7"], ["T6", "P8"], ["O9", "I1"], ["O10", "I2"]];
/// The ear lobes and mastoids are off the grid: degrees from the vertex, and from the nose.
const EARS: [(&str, f64, f64); 2] = [("A", 104.0, 90.0), ("M", 102.0, 114.0)];

/// The place of the electrode that a channel's label names, as right and front of Cz. Distances from Cz are true
/// along the scalp: the circle through the nasion, the ears and the inion has radius 1, and that through Fpz, T8 and
/// Oz 0.8. Labels match as a graph's do, so `EEG T3-Ref` is T7. A pair such as `Fz-M1` has no place.
pub fn site_of(label: &str) -> Option<[f64; 2]> {
    let channel = [Channel::new(label, "")];
    let mut words = label.split([' ', '_', '-', '.']).filter(|word| Channel::find(&channel, word).is_ok());
    let [right, front, up] = words.find_map(direction)?;
    let from_vertex = up.clamp(-1.0, 1.0).acos().to_degrees() / 90.0;
    let (sine, cosine) = right.atan2(front).sin_cos();
    Some([from_vertex * sine, from_vertex * cosine])
}

fn direction(name: &str) -> Option<Vector> {
    let name = ALIASES.iter().find(|[old, _]| old.eq_ignore_ascii_case(name)).map_or(name, |[_, new]| new);
    let (letters, number) = match name.strip_suffix(['z', 'Z']) {
        Some(letters) => (letters, 0),
        None => {
            let (letters, digits) = name.split_at(name.find(|letter: char| letter.is_ascii_digit())?);
            (letters, digits.parse::<u8>().ok().filter(|number| (1..=10).contains(number))?)
        }
    };
    let (side, column) = (if number % 2 == 1 { -1.0 } else { 1.0 }, number.div_ceil(2));
    if let Some((_, down, around)) = EARS.iter().find(|ear| ear.0.eq_ignore_ascii_case(letters)) {
        return (column == 1).then(|| on_sphere(*down, side * around));
    }
    let row = ROWS.iter().position(|names| names[usize::from(column >= 4)].eq_ignore_ascii_case(letters))?;
    let back = row as f64 * STEP;
    let middle = on_sphere(90.0 - back, 0.0);
    match (row, column) {
        (_, 0) => Some(middle),
        (0 | 1, 1) => Some(on_sphere(90.0 - back, side * STEP)),
        (9 | 10, 1) => Some(on_sphere(back - 90.0, side * (180.0 - STEP))),
        (0 | 1 | 9 | 10, _) => None,
        (_, 5) => Some(on_sphere(90.0, side * back)),
        _ => Some(along_row(middle, on_sphere(90.0 - STEP, side * back), f64::from(column) / 4.0)),
    }
}

/// From degrees down from the vertex, and clockwise from the nose.
fn on_sphere(down: f64, around: f64) -> Vector {
    let ((radius, up), (right, front)) = (down.to_radians().sin_cos(), around.to_radians().sin_cos());
    [radius * right, radius * front, up]
}

/// A row is the circle through its site on the midline and its two ends, and its sites divide that evenly.
fn along_row(middle: Vector, end: Vector, share: f64) -> Vector {
    // The circle's plane holds the left-right axis, and the line from the ends' midpoint up to the midline.
    let rise = [middle[1] - end[1], middle[2] - end[2]];
    let height = rise[0].hypot(rise[1]);
    let radius = (end[0] * end[0] + height * height) / (2.0 * height);
    let (sine, cosine) = (share * end[0].atan2(radius - height)).sin_cos();
    let drop = radius * (1.0 - cosine) / height;
    [radius * sine, middle[1] - drop * rise[0], middle[2] - drop * rise[1]]
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn sites_lie_where_mne_has_them() {
        // From its montage `spherical_1010`, in whole degrees from the vertex and from the nose.
        let expected = [
            ("Cz", 0.0, 0.0),
            ("Pz", 36.0, 180.0),
            ("Fp1", 72.0, -18.0),
            ("F4", 48.0, 38.0),
            ("FC5", 55.0, -69.0),
            ("CP2", 25.0, 137.0),
            ("P5", 59.0, -132.0),
            ("PO8", 72.0, 144.0),
            ("FT9", 90.0, -72.0),
            ("O2", 72.0, 162.0),
            ("Iz", 90.0, 180.0),
        ];
        for (name, down, around) in expected {
            let ([x, y], (sine, cosine)) = (site_of(name).unwrap(), f64::to_radians(around).sin_cos());
            assert!((90.0 * x - down * sine).hypot(90.0 * y - down * cosine) < 0.8, "{name}: {x}, {y}");
        }
    }

    #[test]
    fn labels_match_as_in_a_graph() {
        for label in ["T3", "t7..", "EEG T3-Ref", "RAW_T7"] {
            assert_eq!(site_of(label), site_of("T7"), "{label}");
        }
        for label in ["Fz-M1", "Ch1", "HEOG", "O3", "C7", "T1", "A3", "F11", "F0", "z", "", "é1"] {
            assert_eq!(site_of(label), None, "{label}");
        }
    }
}
