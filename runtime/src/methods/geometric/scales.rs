//! The scales of the motion at a point: its time scale, its frequency and the radius of its path.
//! None of them changes when the velocities are reversed, which keeps the steps symmetric in time.

use alloc::vec;
use alloc::vec::Vec;

use super::rule::{Coordinate, Point};
use crate::driver::{Jacobian, System};
use crate::real::{Function, Real};

/// Where the frequency of each step comes from.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Estimate {
    /// ω² = −a·q/|q|²
    Radial,
    /// ω = |v × a|/|v|²
    Curvature,
}

/// Measures the local time scale from the Jacobian.
pub struct TimeScale<T> {
    /// `None` for a model too large to have one.
    jacobian: Option<Jacobian<T>>,
    /// For the slopes by position and then by velocity, each pair of coordinates that act on each other, with the
    /// places of both slopes.
    couplings: [Vec<[u32; 4]>; 2],
}

impl<T: Real> TimeScale<T> {
    pub fn new(system: &System<T>) -> Self {
        let (structure, mut roles) = (system.structure(), vec![(0, 0); system.states()]);
        let (pairs, rows) = (&structure.mechanics.pairs, &structure.jacobian_rows);
        if rows.is_empty() || pairs.is_empty() {
            return Self { jacobian: None, couplings: Default::default() };
        }
        for (pair, coordinate) in pairs.iter().zip(0..) {
            (roles[pair[0] as usize], roles[pair[1] as usize]) = ((coordinate, 0), (coordinate, 1));
        }
        let places = |[_, partner]: [u32; 2]| rows[partner as usize]..rows[partner as usize + 1];
        let mut couplings = [Vec::new(), Vec::new()];
        for (pair, own) in pairs.iter().zip(0..) {
            for place in places(*pair) {
                let (other, side) = roles[structure.jacobian_columns[place as usize] as usize];
                let back = places(pairs[other as usize]);
                let found =
                    structure.jacobian_columns[back.start as usize..back.end as usize].binary_search(&pair[side]);
                couplings[side].extend(found.map(|offset| [own, other, place, back.start + offset as u32]));
            }
        }
        Self { jacobian: Jacobian::new(system), couplings }
    }

    /// The inverse of the local time scale, to the fourth power: s(∂a/∂q) + s(∂a/∂v)², where s(J) = Σ|Jᵢⱼ·Jⱼᵢ|. Unlike
    /// a norm, that does not depend on the units of the coordinates.
    pub fn quartic_rate(
        &mut self,
        system: &mut System<T>,
        coordinates: &[Coordinate<T>],
        point: &Point<T>,
    ) -> Option<T> {
        let jacobian = self.jacobian.as_mut()?;
        jacobian.update(system, &point.t, &point.y);
        let slope = |coordinate: u32, place: u32| {
            jacobian.values[place as usize].clone() * &coordinates[coordinate as usize].mobility
        };
        let [of_positions, of_velocities] = self.couplings.each_ref().map(|couplings| {
            couplings
                .iter()
                .fold(T::zero(), |sum, [a, b, there, back]| (slope(*a, *there) * slope(*b, *back)).abs() + sum)
        });
        Some(of_velocities.clone() * of_velocities + of_positions)
    }
}

fn products<T: Real, const N: usize>(
    coordinates: &[Coordinate<T>],
    point: &Point<T>,
    pairs: [(usize, usize); N],
) -> [T; N] {
    coordinates.iter().fold(pairs.map(|_| T::zero()), |sums, coordinate| {
        let motion = coordinate.read(point);
        core::array::from_fn(|k| motion[pairs[k].0].clone() * &motion[pairs[k].1] + &sums[k])
    })
}

/// |v|², v·a, and the square of the part of a that lies across v. Subtracting first keeps that from cancelling.
fn turning<T: Real>(coordinates: &[Coordinate<T>], point: &Point<T>) -> [T; 3] {
    let [speed_squared, power] = products(coordinates, point, [(1, 1), (1, 2)]);
    let along = power.clone() / &speed_squared;
    let across = coordinates.iter().filter(|_| coordinates.len() > 1).fold(T::zero(), |sum, coordinate| {
        let [_, v, a] = coordinate.read(point);
        let across = a - v * &along;
        across.clone() * across + sum
    });
    [speed_squared, power, across]
}

impl Estimate {
    /// Zero where the rule gives no number.
    pub fn frequency<T: Real>(self, coordinates: &[Coordinate<T>], point: &Point<T>, quartic_rate: Option<&T>) -> T {
        let square = match self {
            Self::Radial => {
                let [distance_squared, pull] = products(coordinates, point, [(0, 0), (0, 2)]);
                // An oscillator's ω² is a slope of its force. A far larger one only shows that the centre lies
                // elsewhere. At the origin itself, the slope is the rule's limit for an isotropic oscillator.
                let slope = quartic_rate.map(|quartic_rate| quartic_rate.apply(Function::Sqrt));
                match slope {
                    Some(slope) if distance_squared == T::zero() => {
                        slope / T::from_i64(coordinates.len() as i64).apply(Function::Sqrt)
                    }
                    _ => slope
                        .into_iter()
                        .fold(-pull / distance_squared, |square, slope| square.smaller(slope * T::from_i64(4))),
                }
            }
            Self::Curvature => {
                let [speed_squared, _, across] = turning(coordinates, point);
                across / speed_squared
            }
        };
        if square.is_finite() && square > T::zero() {
            square.apply(Function::Sqrt)
        } else {
            T::zero()
        }
    }
}

/// The radius of the osculating circle.
pub fn radius<T: Real>(coordinates: &[Coordinate<T>], point: &Point<T>) -> T {
    let [speed_squared, _, across] = turning(coordinates, point);
    speed_squared / across.apply(Function::Sqrt)
}
