//! The electrodes of the 10-20 and 10-10 systems: their names, and where the systems' geometry puts them on a sphere.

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
/// The 10-20 system's older names.
const ALIASES: [[&str; 2]; 4] = [["T3", "T7"], ["T4", "T8"], ["T5", "P7"], ["T6", "P8"]];

/// What an electrode's name says of its place.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum SiteName {
    /// Rows count from 0 at the nasion to 10 at the inion. Columns count from the midline, to -5 on the left and 5 on
    /// the right: C3 is in row 5 and column -2.
    Grid {
        row: usize,
        column: isize,
    },
    /// An ear lobe. The side is -1 on the left and 1 on the right.
    Ear {
        side: f64,
    },
    Mastoid {
        side: f64,
    },
}

impl SiteName {
    /// In any case, and with either of a row's names in any column, so `C7` is T7.
    pub fn named(name: &str) -> Option<Self> {
        Self::parse(name).map(|(site, _)| site)
    }

    /// Also says whether the row has the name that the system gives it in this column.
    fn parse(name: &str) -> Option<(Self, bool)> {
        let name = ALIASES.iter().find(|[old, _]| old.eq_ignore_ascii_case(name)).map_or(name, |[_, new]| new);
        let (letters, number) = match name.strip_suffix(['z', 'Z']) {
            Some(letters) => (letters, 0),
            None => {
                let (letters, digits) = name.split_at(name.find(|letter: char| letter.is_ascii_digit())?);
                (letters, digits.parse::<isize>().ok().filter(|number| (1..=10).contains(number))?)
            }
        };
        let column = if number % 2 == 1 { -(number + 1) / 2 } else { number / 2 };
        let is_named = |own: &str| own.eq_ignore_ascii_case(letters);
        match column {
            -1 | 1 if is_named("A") => Some((Self::Ear { side: column as f64 }, true)),
            -1 | 1 if is_named("M") => Some((Self::Mastoid { side: column as f64 }, true)),
            _ => {
                let row = ROWS.iter().position(|names| names.iter().any(|own| is_named(own)))?;
                Some((Self::Grid { row, column }, is_named(row_name(row, column)?)))
            }
        }
    }

    fn direction(self) -> Option<Vector> {
        let (row, column) = match self {
            Self::Ear { side } => return Some(on_sphere(104.0, side * 90.0)),
            Self::Mastoid { side } => return Some(on_sphere(102.0, side * 114.0)),
            // O9 and O10 are other names for I1 and I2.
            Self::Grid { row: 9, column: column @ (-5 | 5) } => (10, column.signum()),
            Self::Grid { row, column } => (row, column),
        };
        let (back, side) = (row as f64 * STEP, column.signum() as f64);
        let middle = on_sphere(90.0 - back, 0.0);
        match (row, column.abs()) {
            (_, 0) => Some(middle),
            (0 | 1, 1) => Some(on_sphere(90.0 - back, side * STEP)),
            (9 | 10, 1) => Some(on_sphere(back - 90.0, side * (180.0 - STEP))),
            (0 | 1 | 9 | 10, _) => None,
            (_, 5) => Some(on_sphere(90.0, side * back)),
            (_, column) => Some(along_row(middle, on_sphere(90.0 - STEP, side * back), column as f64 / 4.0)),
        }
    }
}

fn row_name(row: usize, column: isize) -> Option<&'static str> {
    Some(ROWS.get(row)?[usize::from(column.abs() >= 4)])
}

/// The channel at a place of [`SiteName::Grid`], by its present name or else its older one.
pub fn channel_on_grid(channels: &[Channel], row: usize, column: isize) -> Option<usize> {
    let number = if column == 0 { "z".into() } else { (2 * column.abs() - isize::from(column < 0)).to_string() };
    let name = format!("{}{number}", row_name(row, column)?);
    let older = ALIASES.iter().find(|[_, new]| *new == name).map(|[old, _]| *old);
    [name.as_str()].into_iter().chain(older).find_map(|name| Channel::find(channels, name).ok())
}

/// The words of a label by which a graph finds its channel, as `Cz` finds `EEG Cz-Ref`.
pub fn site_words(label: &str) -> impl Iterator<Item = &str> {
    let channel = [Channel::new(label, "")];
    label.split([' ', '_', '-', '.']).filter(move |word| Channel::find(&channel, word).is_ok())
}

/// The place of the electrode that a channel's label names, as right and front of Cz. Distances from Cz are true
/// along the scalp: the circle through the nasion, the ears and the inion has radius 1, and that through Fpz, T8 and
/// Oz 0.8. Labels match as a graph's do, so `EEG T3-Ref` is T7. A pair such as `Fz-M1` has no place.
pub fn site_of(label: &str) -> Option<[f64; 2]> {
    let direction = |word| SiteName::parse(word).filter(|(_, is_standard)| *is_standard)?.0.direction();
    let [right, front, up] = site_words(label).find_map(direction)?;
    let from_vertex = up.clamp(-1.0, 1.0).acos().to_degrees() / 90.0;
    let (sine, cosine) = right.atan2(front).sin_cos();
    Some([from_vertex * sine, from_vertex * cosine])
}

/// The labels of a cap that only look like sites, as BioSemi's C1 to C6 do in its banks A1 to D32. A bank shows in
/// several labels that are a letter with a number and no site. Two may be a cap's additions, such as T1 and T2.
pub fn false_sites<'a>(labels: &[&'a str]) -> Vec<&'a str> {
    let bank = |label: &str| {
        let mut numbered = label
            .split([' ', '_', '-', '.'])
            .filter(|word| word.get(1..).is_some_and(|rest| rest.parse::<u8>().is_ok()));
        // The first four banks go together, since a recording may hold only the start of C.
        let letter =
            numbered.find_map(|word| word.chars().next().filter(char::is_ascii_alphabetic))?.to_ascii_uppercase();
        Some(if letter <= 'D' { 'A' } else { letter })
    };
    let (sites, others): (Vec<&str>, Vec<&str>) = labels.iter().partition(|label| site_of(label).is_some());
    let banks = Vec::from_iter(others.into_iter().filter_map(bank));
    sites.into_iter().filter(|label| banks.iter().filter(|own| Some(**own) == bank(label)).count() > 2).collect()
}

/// The site of each of a cap's labels, unless it only looks like one.
pub fn sites_of<'a>(labels: impl IntoIterator<Item = &'a str>) -> Vec<Option<[f64; 2]>> {
    let labels = Vec::from_iter(labels);
    let false_sites = false_sites(&labels);
    labels.iter().map(|label| site_of(label).filter(|_| !false_sites.contains(label))).collect()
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
    fn a_place_on_the_grid_finds_the_channel_that_is_named_for_it() {
        let channels = ["Fpz", "FT7", "FC5", "EEG T4-Ref", "C3", "PO8", "TP10"].map(|label| Channel::new(label, ""));
        for (at, channel) in channels.iter().enumerate() {
            let Some(SiteName::Grid { row, column }) = site_words(&channel.label).find_map(SiteName::named) else {
                panic!("{} is not on the grid", channel.label)
            };
            assert_eq!(channel_on_grid(&channels, row, column), Some(at));
        }
        assert_eq!(site_of("O9"), site_of("I1"));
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
