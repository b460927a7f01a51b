//! Eight numbers at a time.

pub const LANES: usize = 8;

/// Numbers that the compiler keeps in vector registers.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[repr(align(64))]
pub struct Lanes(pub [f64; LANES]);

impl Lanes {
    /// The compiler then needs one register for it, however narrow.
    #[inline(always)]
    pub(crate) fn first_in_all(&self) -> Self {
        Self([self.0[0]; LANES])
    }

    #[inline(always)]
    pub fn all(value: f64) -> Self {
        Self([value; LANES])
    }

    /// Writes as many lanes as there is room for.
    #[inline(always)]
    pub fn store(self, to: &mut [f64]) {
        match to.first_chunk_mut() {
            Some(to) => *to = self.0,
            None => to.iter_mut().zip(self.0).for_each(|(to, value)| *to = value),
        }
    }

    #[inline(always)]
    pub(crate) fn plus_product<const FUSED: bool>(mut self, a: Self, b: Self) -> Self {
        for lane in 0..LANES {
            let (sum, a, b) = (self.0[lane], a.0[lane], b.0[lane]);
            self.0[lane] = if FUSED { a.mul_add(b, sum) } else { a * b + sum };
        }
        self
    }
}

macro_rules! lane_by_lane {
    ($($operator:ident $method:ident),*) => {$(
        impl std::ops::$operator for Lanes {
            type Output = Self;

            #[inline(always)]
            fn $method(mut self, other: Self) -> Self {
                for lane in 0..LANES {
                    self.0[lane] = self.0[lane].$method(other.0[lane]);
                }
                self
            }
        }
    )*};
}

lane_by_lane!(Add add, Sub sub, Mul mul, Div div);
