//! Lifetimes whose hazard changes with age.

use std::f64::consts::FRAC_1_SQRT_2;

#[derive(Clone, Copy, Debug)]
pub enum Lifetime {
    Weibull { shape: f64, scale: f64 },
    LogNormal { mu: f64, sigma: f64 },
}

impl Lifetime {
    /// -ln P(the lifetime exceeds `age`).
    fn cumulative_hazard(self, age: f64) -> f64 {
        match self {
            Self::Weibull { shape, scale } if (age / scale).is_normal() => {
                libm::pow(age / scale, shape)
            }
            // The ratio can leave the range of floats where its power does not.
            Self::Weibull { shape, scale } => {
                libm::exp(shape * (libm::log(age) - libm::log(scale)))
            }
            Self::LogNormal { mu, sigma } => {
                let score = (libm::log(age) - mu) / sigma;
                let smaller_tail = libm::erfc(score.abs() * FRAC_1_SQRT_2) / 2.0;
                if score < 0.0 { -libm::log1p(-smaller_tail) } else { -libm::log(smaller_tail) }
            }
        }
    }

    /// The hazard that builds up between two ages.
    pub fn hazard(self, age: f64, later: f64) -> f64 {
        match self.cumulative_hazard(later) {
            f64::INFINITY => f64::INFINITY,
            total => (total - self.cumulative_hazard(age)).max(0.0),
        }
    }

    /// The age, at most `latest`, by which `hazard` more has built up.
    pub fn age_at(self, age: f64, hazard: f64, latest: f64) -> f64 {
        let goal = self.cumulative_hazard(age) + hazard;
        if let Self::Weibull { shape, scale } = self {
            let found = match libm::pow(goal, 1.0 / shape) {
                ratio if ratio.is_normal() => scale * ratio,
                _ => libm::exp(libm::log(scale) + libm::log(goal) / shape),
            };
            return found.clamp(age, latest);
        }
        // Floats that are not negative sort as their bits do, so 64 halvings always suffice.
        let (mut low, mut high) = (age.to_bits(), latest.to_bits());
        while high - low > 1 {
            let middle = low + (high - low) / 2;
            let is_past = self.cumulative_hazard(f64::from_bits(middle)) >= goal;
            (low, high) = if is_past { (low, middle) } else { (middle, high) };
        }
        f64::from_bits(high)
    }
}
