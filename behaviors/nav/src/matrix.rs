//! 3 x 3 matrices over x, y and heading.

use std::array::from_fn;
use std::ops::{Add, Mul, Sub};

/// Row by row.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct Matrix(pub [[f64; 3]; 3]);

pub(crate) fn dot(a: [f64; 3], b: [f64; 3]) -> f64 {
    a[0] * b[0] + a[1] * b[1] + a[2] * b[2]
}

/// `a + b * factor`.
pub(crate) fn plus(a: [f64; 3], b: [f64; 3], factor: f64) -> [f64; 3] {
    [a[0] + b[0] * factor, a[1] + b[1] * factor, a[2] + b[2] * factor]
}

impl Matrix {
    pub(crate) fn diagonal([a, b, c]: [f64; 3]) -> Self {
        Self([[a, 0.0, 0.0], [0.0, b, 0.0], [0.0, 0.0, c]])
    }

    /// The inverse covariance of independent errors with these standard deviations.
    pub(crate) fn information(position: f64, heading: f64) -> Self {
        Self::diagonal([position, position, heading].map(|deviation| 1.0 / (deviation * deviation)))
    }

    /// Adds `weight * row * rowᵀ`.
    pub(crate) fn add_square(&mut self, row: [f64; 3], weight: f64) {
        self.0 = from_fn(|at| plus(self.0[at], row, row[at] * weight));
    }

    pub(crate) fn transposed(&self) -> Self {
        Self(from_fn(|row| from_fn(|column| self.0[column][row])))
    }

    pub(crate) fn scaled(&self, factor: f64) -> Self {
        Self(self.0.map(|row| row.map(|value| value * factor)))
    }

    pub(crate) fn apply(&self, vector: [f64; 3]) -> [f64; 3] {
        [dot(self.0[0], vector), dot(self.0[1], vector), dot(self.0[2], vector)]
    }

    /// The inverse of a symmetric matrix. `None` unless it is positive definite.
    pub(crate) fn inverse(&self) -> Option<Self> {
        let [[a, b, c], [_, d, e], [_, _, f]] = self.0;
        let first = [d * f - e * e, c * e - b * f, b * e - c * d];
        let (determinant, minor, mixed) = (dot([a, b, c], first), a * d - b * b, b * c - a * e);
        let adjugate = Self([first, [first[1], a * f - c * c, mixed], [first[2], mixed, minor]]);
        (a > 0.0 && minor > 0.0 && determinant.is_normal() && determinant > 0.0)
            .then(|| adjugate.scaled(1.0 / determinant))
    }

    /// The least and the greatest eigenvalue of the symmetric part over x and y.
    pub(crate) fn position_eigenvalues(&self) -> [f64; 2] {
        let [[a, b, _], [_, d, _], _] = self.0;
        let spread = ((a - d) * (a - d) / 4.0 + b * b).sqrt();
        [(a + d) / 2.0 - spread, (a + d) / 2.0 + spread]
    }
}

impl Add for Matrix {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        Self(from_fn(|row| plus(self.0[row], other.0[row], 1.0)))
    }
}

impl Sub for Matrix {
    type Output = Self;

    fn sub(self, other: Self) -> Self {
        Self(from_fn(|row| plus(self.0[row], other.0[row], -1.0)))
    }
}

impl Mul for Matrix {
    type Output = Self;

    fn mul(self, other: Self) -> Self {
        let [x, y, z] = other.0;
        let row = |[a, b, c]: [f64; 3]| plus(plus([x[0] * a, x[1] * a, x[2] * a], y, b), z, c);
        Self([row(self.0[0]), row(self.0[1]), row(self.0[2])])
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_a_positive_definite_matrix_has_an_inverse() {
        let matrix = Matrix([[4.0, 1.0, -1.0], [1.0, 3.0, 0.5], [-1.0, 0.5, 2.0]]);
        let rest = matrix * matrix.inverse().unwrap() - Matrix::diagonal([1.0; 3]);
        assert!(rest.0.as_flattened().iter().all(|value| value.abs() < 1e-12));
        for diagonal in [[1.0, -1.0, -1.0], [1.0, 1.0, 0.0], [1.0, f64::NAN, 1.0]] {
            assert_eq!(Matrix::diagonal(diagonal).inverse(), None);
        }
    }
}
