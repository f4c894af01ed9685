//! The weights of Adams and BDF steps from 0 to 1, for past points at `nodes`, the newest first.

use core::array::from_fn;

use super::Family;
use crate::kernel::RING;
use crate::methods::multistep::Field;

/// The new state is y₀ + Σ known·(a past slope times h, or for BDF a past state less y₀) + gamma·h·(the new slope).
pub struct Weights<F> {
    pub known: [F; RING],
    pub gamma: F,
    /// Like `known`, for an explicit guess at the new state.
    pub guess: [F; RING],
}

impl<F: Field> Weights<F> {
    pub fn even(family: Family, order: usize) -> Self {
        Self::new(family, order, &from_fn(|age| F::whole(-(age as i64))))
    }

    pub fn new(family: Family, order: usize, nodes: &[F; RING]) -> Self {
        let past = &nodes[..family.points(order)];
        match family {
            Family::Bashforth => Self { known: integrals(past), gamma: F::whole(0), guess: integrals(&[]) },
            Family::Moulton => {
                let with_new: [F; RING] = from_fn(|i| if i == 0 { F::whole(1) } else { nodes[i - 1].clone() });
                let mut known = integrals(&with_new[..order]);
                let gamma = core::mem::replace(&mut known[0], F::whole(0));
                known.rotate_left(1);
                Self { known, gamma, guess: integrals(past) }
            }
            Family::Bdf => {
                let nearness = each(past, |j| F::whole(1) / (F::whole(1) - past[j].clone()));
                let (gamma, guess) = (F::whole(1) / F::total(&nearness), each(past, |j| F::total(&lagrange(past, j))));
                Self { known: each(past, |j| guess[j].clone() * nearness[j].clone() * gamma.clone()), gamma, guess }
            }
        }
    }

    pub fn map<G>(self, convert: fn(F) -> G) -> Weights<G> {
        Weights { known: self.known.map(convert), gamma: convert(self.gamma), guess: self.guess.map(convert) }
    }
}

fn each<F: Field>(nodes: &[F], weight: impl Fn(usize) -> F) -> [F; RING] {
    from_fn(|j| if j < nodes.len() { weight(j) } else { F::whole(0) })
}

/// The integral over the step of each Lagrange polynomial.
fn integrals<F: Field>(nodes: &[F]) -> [F; RING] {
    each(nodes, |j| {
        let terms = lagrange(nodes, j).into_iter().zip(1..).take(nodes.len());
        terms.fold(F::whole(0), |sum, (coefficient, power)| sum + coefficient / F::whole(power))
    })
}

/// The coefficients of the polynomial that is one at node `j` and zero at the others.
fn lagrange<F: Field>(nodes: &[F], j: usize) -> [F; RING] {
    let mut polynomial = from_fn(|power| F::whole((power == 0).into()));
    for (_, root) in nodes.iter().enumerate().filter(|(m, _)| *m != j) {
        let mut below = F::whole(0);
        for coefficient in &mut polynomial[..nodes.len()] {
            let shifted = core::mem::replace(&mut below, coefficient.clone());
            *coefficient = (shifted - root.clone() * below.clone()) / (nodes[j].clone() - root.clone());
        }
    }
    polynomial
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::methods::multistep::Ratio;

    #[test]
    fn sixth_order_weights_are_those_of_the_textbooks() {
        let check = |family, gamma: i64, known: [i64; 6], denominator: i64| {
            let weights = Weights::<Ratio>::even(family, 6);
            assert_eq!(weights.gamma, Ratio::new(gamma, denominator));
            assert_eq!(weights.known[..6], known.map(|numerator| Ratio::new(numerator, denominator)));
        };
        check(Family::Bashforth, 0, [4277, -7923, 9982, -7298, 2877, -475], 1440);
        check(Family::Moulton, 475, [1427, -798, 482, -173, 27, 0], 1440);
        check(Family::Bdf, 60, [360, -450, 400, -225, 72, -10], 147);
    }
}
