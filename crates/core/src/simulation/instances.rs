//! Job sets from the literature on which online algorithms do badly.

use crate::model::{Invalid, Size, invalid, named_enum};

named_enum! {
    /// A job set that is defined for a number of machines.
    #[cfg_attr(feature = "schema", derive(utoipa::ToSchema))]
    pub enum Instance {
        /// Albers's lower-bound sequence of 1999; m is a multiple of 40.
        Albers = "albers",
        /// Many unit jobs, then √m of size m.
        GreedyTrap = "greedy-trap",
        /// Albers and Janke's J₁; m is at least 3.
        LowerBound1 = "lower-bound-1",
        /// Albers and Janke's J₂; m is at least 3.
        LowerBound2 = "lower-bound-2",
    }
}

impl Instance {
    /// Runs of equal jobs as (count, size), in the adversarial order.
    pub fn runs(self, m: u32) -> Result<Vec<(u64, f64)>, Invalid> {
        let m = u64::from(m);
        match self {
            Self::Albers if m % 40 != 0 => {
                Err(invalid!("m: {self} needs a multiple of 40, got {m}"))
            }
            Self::Albers => Ok(vec![
                (m, 0.01),
                (m, 0.06),
                (19 * m / 20, 0.282),
                (m / 20, 0.4),
                (m / 2, 0.5),
                (m / 4, 0.6),
                (3 * m / 40, 0.718),
                (3 * m / 40, 0.84),
                (m / 10 + 1, 1.0),
            ]),
            Self::GreedyTrap => {
                let large = (m as f64).sqrt().round() as u64;
                Ok(vec![(m * (m - large), 1.0), (large, m as f64)])
            }
            _ if m < 3 => Err(invalid!("m: {self} needs at least 3, got {m}")),
            Self::LowerBound1 | Self::LowerBound2 => {
                let small = (73f64.sqrt() - 1.0) / 6.0 / 3.0;
                let extra = if self == Self::LowerBound1 { 0.0 } else { 1.0 - small };
                Ok(vec![(m, 0.0), (m, small), (m, 1.0 - small), (1, extra)])
            }
        }
    }

    /// How many jobs it has, without making them.
    pub fn jobs(self, m: u32) -> Result<u64, Invalid> {
        Ok(self.runs(m)?.iter().map(|(count, _)| count).sum())
    }

    pub fn sizes(self, m: u32) -> Result<Vec<Size>, Invalid> {
        let mut sizes = Vec::new();
        for (count, size) in self.runs(m)? {
            sizes.extend(std::iter::repeat_n(Size::new(size)?, count as usize));
        }
        Ok(sizes)
    }
}
