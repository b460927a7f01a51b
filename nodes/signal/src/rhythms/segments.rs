//! The spectra of the segments that pairs of channels still use. Pairs share them, so those in use fit the cache.

use lazo_dsp::{Complex64, LANES, Lanes};

/// The place of one channel's spectrum of one segment.
pub(super) type Place = u32;

pub(super) struct Segments {
    /// The bins in a spectrum.
    width: usize,
    /// For each place, the real parts and then the imaginary ones. Whole lanes can be read at the end too.
    parts: Vec<f64>,
    users: Vec<u32>,
    /// The one that was freed last is used first.
    free: Vec<Place>,
}

impl Segments {
    pub(super) fn new(width: usize, places: usize) -> Self {
        let (parts, free) = (vec![0.0; 2 * width * places + LANES], (0..places as Place).rev().collect());
        Self { width, parts, users: vec![0; places], free }
    }

    /// Keeps a spectrum, with the caller as its one user.
    pub(super) fn add(&mut self, bins: impl Iterator<Item = Complex64>) -> Place {
        let place = self.free.pop().expect("there is a place for each user");
        let (real, imaginary) = self.parts[2 * self.width * place as usize..].split_at_mut(self.width);
        real.iter_mut().zip(imaginary).zip(bins).for_each(|((re, im), bin)| (*re, *im) = (bin.re, bin.im));
        self.hold(place);
        place
    }

    #[inline]
    pub(super) fn hold(&mut self, place: Place) {
        self.users[place as usize] += 1;
    }

    #[inline]
    pub(super) fn release(&mut self, place: Place) {
        self.users[place as usize] -= 1;
        if self.users[place as usize] == 0 {
            self.free.push(place);
        }
    }

    /// Over these pairs of spectra and for the bins from `first` on: the cross-spectrum's two parts, and the two powers.
    #[inline(always)]
    pub(super) fn sums(&self, pairs: &[[Place; 2]], first: usize) -> [Lanes; 4] {
        let (parts, width, mut sums) = (&self.parts[first..], self.width, [Lanes::default(); 4]);
        let lanes = |at: usize| Lanes(*parts[at..].first_chunk().expect("the parts are padded"));
        for [a, b] in pairs {
            let (a, b) = (2 * width * *a as usize, 2 * width * *b as usize);
            let ((a_re, a_im), (b_re, b_im)) = ((lanes(a), lanes(a + width)), (lanes(b), lanes(b + width)));
            sums = [
                sums[0] + (a_re * b_re + a_im * b_im),
                sums[1] + (a_im * b_re - a_re * b_im),
                sums[2] + (a_re * a_re + a_im * a_im),
                sums[3] + (b_re * b_re + b_im * b_im),
            ];
        }
        sums
    }
}
