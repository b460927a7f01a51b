//! Frequency bands as settings name them.

use lazo_dsp::{check_band, check_below_nyquist};
use lazo_sdk::prelude::*;

const MOST_BANDS: usize = 256;

choices! {
    pub(crate) enum Every { Standard = "standard" }
}

choices! {
    pub(crate) enum Standard {
        DeltaSlow = "delta-slow", DeltaFast = "delta-fast", DeltaBroad = "delta-broad",
        ThetaSlow = "theta-slow", ThetaFast = "theta-fast", ThetaBroad = "theta-broad",
        AlphaSlow = "alpha-slow", AlphaMiddle = "alpha-middle", AlphaFast = "alpha-fast", AlphaBroad = "alpha-broad",
        BetaSlow = "beta-slow", BetaFast = "beta-fast", BetaBroad = "beta-broad",
        GammaSlow = "gamma-slow", GammaFast = "gamma-fast", GammaBroad = "gamma-broad",
        Delta = "delta", Theta = "theta", Alpha = "alpha", Beta = "beta", Gamma = "gamma", Mu = "mu", Smr = "smr",
    }
}

impl Standard {
    /// The filterbank's sixteen bands. A bare name such as `alpha` is the broad one.
    #[rustfmt::skip]
    pub(crate) const ALL: [Self; 16] = [
        Self::DeltaSlow, Self::DeltaFast, Self::DeltaBroad,
        Self::ThetaSlow, Self::ThetaFast, Self::ThetaBroad,
        Self::AlphaSlow, Self::AlphaMiddle, Self::AlphaFast, Self::AlphaBroad,
        Self::BetaSlow, Self::BetaFast, Self::BetaBroad,
        Self::GammaSlow, Self::GammaFast, Self::GammaBroad,
    ];

    fn edges(self) -> [f64; 2] {
        match self {
            Self::DeltaSlow => [2.0, 2.7],
            Self::DeltaFast => [2.8, 3.5],
            Self::DeltaBroad | Self::Delta => [2.0, 3.5],
            Self::ThetaSlow => [4.2, 5.4],
            Self::ThetaFast => [5.5, 6.8],
            Self::ThetaBroad | Self::Theta => [4.0, 6.7],
            Self::AlphaSlow => [7.5, 8.8],
            Self::AlphaMiddle => [8.9, 10.7],
            Self::AlphaFast => [10.8, 12.9],
            Self::AlphaBroad | Self::Alpha => [7.7, 12.6],
            Self::BetaSlow => [14.2, 17.2],
            Self::BetaFast => [17.3, 24.0],
            Self::BetaBroad | Self::Beta => [15.0, 24.0],
            Self::GammaSlow => [25.0, 35.0],
            Self::GammaFast => [35.0, 45.0],
            Self::GammaBroad | Self::Gamma => [25.0, 45.0],
            Self::Mu => [8.0, 13.0],
            Self::Smr => [12.0, 15.0],
        }
    }
}

/// A standard name, or the two edges.
pub(crate) type BandSetting = Either<Standard, [f64; 2]>;
/// All the standard bands, a list, or bands by names of the user's own.
pub(crate) type BandsSetting = Either<Either<Every, Vec<BandSetting>>, Vec<(String, BandSetting)>>;

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Band {
    pub(crate) name: String,
    pub(crate) low: f64,
    pub(crate) high: f64,
}

impl Band {
    pub(crate) fn new(setting: &BandSetting) -> Result<Self> {
        let (name, [low, high]) = match setting {
            Either::First(standard) => (standard.name().to_owned(), standard.edges()),
            Either::Second([low, high]) => (format!("{low}-{high}Hz"), [*low, *high]),
        };
        check_band(low, high).map(|()| Self { name, low, high })
    }

    /// The band, if a signal of this rate can hold it.
    pub(crate) fn at_rate(setting: &BandSetting, rate: Rate) -> Result<Self> {
        let band = Self::new(setting)?;
        check_below_nyquist(band.high, rate)?;
        Ok(band)
    }

    pub(crate) fn list(setting: &BandsSetting, rate: Rate) -> Result<Vec<Self>> {
        let band = |setting: &BandSetting| Self::at_rate(setting, rate);
        let named =
            |(name, setting): &(String, _)| Ok(Self { name: name.clone(), ..band(setting).map_err(|e| e.at(name))? });
        let bands: Vec<_> = match setting {
            Either::First(Either::First(_)) => Standard::ALL.iter().map(|name| band(&Either::First(*name))).collect(),
            Either::First(Either::Second(listed)) => listed.iter().map(band).collect(),
            Either::Second(own) => own.iter().map(named).collect::<Result<_>>(),
        }?;
        if !(1..=MOST_BANDS).contains(&bands.len()) {
            return Err(Error::new(format!("from 1 to {MOST_BANDS} bands are needed, not {}", bands.len())));
        }
        match bands.iter().enumerate().find(|(at, band)| bands[..*at].contains(band)) {
            Some((_, twice)) => Err(Error::new(format!("the band `{}` is named twice", twice.name))),
            None => Ok(bands),
        }
    }

    pub(crate) fn centre(&self) -> f64 {
        (self.low * self.high).sqrt()
    }
}

/// Every channel in the first band, then in the next. With one band the channels keep their labels.
pub(crate) fn columns(bands: &[Band], channels: &[Channel]) -> Vec<Channel> {
    let column = |band: &Band, channel: &Channel| match bands.len() {
        1 => Channel::new(&channel.label, &channel.unit),
        _ => Channel::new(format!("{} {}", channel.name(), band.name), &channel.unit),
    };
    bands.iter().flat_map(|band| channels.iter().map(move |channel| column(band, channel))).collect()
}
