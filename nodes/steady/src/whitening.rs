//! The noise of one band over a whole run.

use lazo_dsp::Complex64;
use lazo_modulation::Band;
use nalgebra::{DMatrix, DVector};

const RIDGE: f64 = 0.003;

pub(crate) type Vector = DVector<Complex64>;

pub(crate) struct Noise {
    /// Those that hold something in half of the trials or more.
    pub(crate) channels: Vec<usize>,
    pub(crate) covariance: DMatrix<f64>,
}

impl Noise {
    /// From the trials that have all of its channels. A loud one counts no more than the others.
    pub(crate) fn of(bands: &[&Band]) -> Option<Self> {
        let is_usual = |at: &usize| 2 * bands.iter().filter(|band| band.noise(*at) > 0.0).count() >= bands.len();
        let channels = Vec::from_iter((0..bands.first()?.centre.len()).filter(is_usual));
        let mut noise = Self { covariance: DMatrix::zeros(channels.len(), channels.len()), channels };
        let (mut total, mut bins) = (0.0, 0);
        for band in Vec::from_iter(bands.iter().filter(|band| noise.is_whole(band))) {
            let parts = DMatrix::from_fn(noise.channels.len(), 2 * band.sides.len(), |row, column| {
                let x = band.sides[column / 2][noise.channels[row]];
                [x.re, x.im][column % 2]
            });
            let power = parts.norm_squared() / band.sides.len() as f64;
            noise.covariance.gemm(1.0 / power, &parts, &parts.transpose(), 1.0);
            (total, bins) = (total + band.sides.len() as f64 / power, bins + band.sides.len());
        }
        // Few bins for many channels make some directions seem quieter than they are.
        let ridge = RIDGE + (noise.channels.len() as f64 / (2 * bins) as f64).powi(2);
        noise.covariance /= total;
        noise.covariance.set_diagonal(&(noise.covariance.diagonal() * (1.0 + ridge)));
        (bins > 0 && !noise.channels.is_empty()).then_some(noise)
    }

    pub(crate) fn is_whole(&self, band: &Band) -> bool {
        self.channels.iter().all(|at| band.noise(*at) > 0.0)
    }

    /// Its channels of a bin.
    pub(crate) fn pick(&self, bin: &[Complex64]) -> Vector {
        Vector::from_iterator(self.channels.len(), self.channels.iter().map(|at| bin[*at]))
    }

    /// The matrix that turns white noise into this one.
    pub(crate) fn factor(&self) -> Option<DMatrix<Complex64>> {
        Some(self.covariance.clone().cholesky()?.l().map(Complex64::from))
    }
}
