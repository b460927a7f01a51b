//! One wave in all channels, as scalp maps.

use lazo_learn::Mean;
use lazo_sdk::prelude::*;
use lazo_sdk::{Figure, Series, Style};

use super::waves::{Layout, Wave, millis};

/// A channel whose mean is this many times less certain than the median one would put a blot of noise on the map.
const NOISIER: f64 = 3.0;

pub(super) struct Scalp<'a> {
    /// The rows that are mapped, each with its wave. There is at least one.
    sites: Vec<(usize, Wave)>,
    /// Those that are not among the sites get no value, so that the map can name them.
    all: &'a [Channel],
    layout: &'a Layout,
}

fn half_width(mean: &Mean) -> f64 {
    mean.estimate().high.map_or(0.0, |high| high - mean.value)
}

/// How far a value stands out from its own noise, or its size where the noise is not known.
fn clarity(mean: &Mean) -> f64 {
    (mean.value / Some(half_width(mean)).filter(|width| *width > 0.0).unwrap_or(1.0)).powi(2)
}

impl<'a> Scalp<'a> {
    /// None unless these are epochs of a voltage.
    pub(super) fn new(mut sites: Vec<(usize, Wave)>, all: &'a [Channel], layout: &'a Layout) -> Option<Self> {
        sites.retain(|(row, _)| all[*row].unit == "µV" && layout.columns.unit == "s");
        let noise = |wave: &Wave| wave.values.iter().map(half_width).sum::<f64>();
        let usual = lazo_kit::upper_median(sites.iter().map(|(_, wave)| noise(wave)));
        sites.retain(|(_, wave)| noise(wave) <= NOISIER * usual);
        (!sites.is_empty()).then_some(Self { sites, all, layout })
    }

    /// The column at which all channels together stand out most.
    fn clearest_column(&self) -> usize {
        let total = |column: &usize| self.sites.iter().map(|(_, wave)| clarity(&wave.values[*column])).sum::<f64>();
        self.layout.mapped.clone().max_by(|a, b| total(a).total_cmp(&total(b))).unwrap_or(0)
    }

    /// The row that stands out most in that column.
    pub(super) fn clearest_row(&self) -> usize {
        let column = self.clearest_column();
        let clarity = |wave: &Wave| clarity(&wave.values[column]);
        self.sites.iter().max_by(|a, b| clarity(&a.1).total_cmp(&clarity(&b.1))).map_or(0, |site| site.0)
    }

    /// The mean in each peak's window, or without peaks the clearest column.
    pub(super) fn maps(&self) -> Vec<Figure> {
        let (Layout { columns, searches, .. }, label) = (self.layout, &self.sites[0].1.label);
        let map = |title: String, read: &dyn Fn(&Wave) -> Mean| {
            let value = |row| {
                self.sites.iter().find(|site| site.0 == row).map_or(f64::NAN.into(), |site| read(&site.1).estimate())
            };
            let values = self.all.iter().enumerate().map(|(row, channel)| (channel.name(), value(row)));
            Figure::new(title, ["Electrode", "µV"], [Series::new(Style::Scalp, label, values)])
        };
        if searches.is_empty() {
            let column = self.clearest_column();
            let title = format!("Scalp map of {label} at {} ms", millis(columns.value(column)));
            return vec![map(title, &|wave| wave.values[column])];
        }
        let of_peak = |peak: usize| {
            let (name, window) = (&searches[peak].name, self.layout.window_in_words(peak));
            map(format!("Scalp map of {name}, {window}"), &|wave| wave.windows[peak])
        };
        (0..searches.len()).map(of_peak).collect()
    }
}
