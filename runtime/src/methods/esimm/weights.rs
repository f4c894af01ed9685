//! The weights that cancel the CD step's errors. Stage i has length `lengths[i]`, and they increase.

use core::array::from_fn;

use crate::kernel::RING;
use crate::methods::multistep::Field;

/// One number per stage, and zeros after them.
pub type Weights<F> = [F; RING];

/// Lengths 1, 2, 3, …
pub fn even_lengths<F: Field>() -> Weights<F> {
    from_fn(|i| F::whole(i as i64 + 1))
}

/// The weights of the short form, in proportion to 1/(Hᵢ³·Π(Hⱼ − Hᵢ)). They sum to one, and cancel H³, H⁴, ….
pub fn short<F: Field>(lengths: &[F]) -> Weights<F> {
    let mut weights = from_fn(|_| F::whole(0));
    write_short(lengths, &mut weights);
    weights
}

/// The same in place, since copying an array that has just been written entry by entry stalls the processor.
pub fn write_short<F: Field>(lengths: &[F], weights: &mut Weights<F>) {
    // Only ratios of lengths appear, so that nothing overflows.
    let unit = F::whole(1) / lengths[lengths.len() - 1].clone();
    normalise(&mut weights[..lengths.len()], |i| {
        let others = (0..lengths.len()).filter(|j| *j != i);
        let gaps =
            others.fold(F::whole(1), |gaps, j| gaps * ((lengths[j].clone() - lengths[i].clone()) * unit.clone()));
        let ratio = lengths[0].clone() / lengths[i].clone();
        ratio.clone() * ratio.clone() * ratio / gaps
    })
}

/// Writes by how much the weights exceed those without the last stage.
pub fn write_excess<F: Field>(lengths: &[F], weights: &Weights<F>, excess: &mut Weights<F>) {
    let last = lengths.len() - 1;
    normalise(&mut excess[..last], |i| weights[i].clone() * (lengths[last].clone() - lengths[i].clone()));
    (0..last).for_each(|i| excess[i] = weights[i].clone() - excess[i].clone());
    excess[last] = weights[last].clone();
}

fn normalise<F: Field>(weights: &mut [F], raw: impl Fn(usize) -> F) {
    weights.iter_mut().enumerate().for_each(|(i, weight)| *weight = raw(i));
    let scale = F::whole(1) / F::total(weights);
    weights.iter_mut().for_each(|weight| *weight = weight.clone() * scale.clone());
}

/// The full form. At level l, each later entry j becomes Uₗ + b·(Uⱼ − Uₗ), with b at `[l][j]`; the paper lists 1 − b.
///
/// The new entry is the short form on the stages 0 to l and j. Only Uⱼ holds stage j, so b is the ratio of that
/// stage's weights after and before.
pub fn cascade<F: Field>(lengths: &[F]) -> [Weights<F>; RING] {
    let mut levels = from_fn(|_| from_fn(|_| F::whole(0)));
    write_cascade(lengths, &mut levels);
    levels
}

/// The same in place. It leaves the unused entries alone.
pub fn write_cascade<F: Field>(lengths: &[F], levels: &mut [Weights<F>; RING]) {
    let [mut before, mut chosen, mut weights]: [Weights<F>; 3] = from_fn(|_| from_fn(|_| F::whole(1)));
    for level in 0..lengths.len() - 1 {
        chosen[level] = lengths[level].clone();
        for j in level + 1..lengths.len() {
            chosen[level + 1] = lengths[j].clone();
            write_short(&chosen[..level + 2], &mut weights);
            levels[level][j] =
                weights[level + 1].clone() / core::mem::replace(&mut before[j], weights[level + 1].clone());
        }
    }
}

#[cfg(test)]
mod tests {
    use alloc::vec::Vec;

    use super::*;
    use crate::methods::multistep::Ratio;

    fn over(numerators: &[i64], denominator: i64) -> Vec<Ratio> {
        numerators.iter().map(|numerator| Ratio::new(*numerator, denominator)).collect()
    }

    #[test]
    fn short_weights_are_the_published_fractions() {
        for expected in [
            over(&[8, -1], 7),
            over(&[108, -27, 4], 85),
            over(&[576, -216, 64, -9], 415),
            over(&[18000, -9000, 4000, -1125, 144], 12019),
            over(&[21600, -13500, 8000, -3375, 864, -100], 13489),
            over(&[1234800, -926100, 686000, -385875, 148176, -34300, 3600], 726301),
        ] {
            let lengths = &even_lengths::<Ratio>()[..expected.len()];
            assert_eq!(short(lengths)[..expected.len()], expected);
            let (mut excess, lower) = (short(lengths), short(&lengths[..expected.len() - 1]));
            write_excess(lengths, &short(lengths), &mut excess);
            assert_eq!(from_fn(|i| short(lengths)[i] - excess[i]), lower);
        }
        assert_eq!(short(&over(&[1, 3, 4], 1))[..3], over(&[288, -32, 9], 265));
    }

    #[test]
    fn the_cascade_has_the_published_fractions() {
        let levels: [&[(i64, i64)]; 4] = [
            &[(8, 7), (27, 26), (64, 63), (125, 124)],
            &[(189, 85), (8, 5), (875, 627)],
            &[(272, 83), (10625, 4982)],
            &[(51875, 12019)],
        ];
        let cascade = cascade(&even_lengths::<Ratio>()[..5]);
        for (level, row) in levels.into_iter().enumerate() {
            for (b, (p, q)) in cascade[level][level + 1..].iter().zip(row) {
                assert_eq!(Ratio::whole(1) - *b, Ratio::new(*p, *q));
            }
        }
    }

    #[test]
    fn the_cascade_collapses_to_the_short_form() {
        for stages in 2..RING {
            let lengths = &even_lengths::<Ratio>()[..stages];
            let cascade = cascade(lengths);
            for (stage, weight) in short(lengths)[..stages].iter().enumerate() {
                let mut u: Weights<Ratio> = from_fn(|i| Ratio::whole((i == stage).into()));
                for level in 0..stages {
                    (level + 1..stages).for_each(|j| u[j] = u[level] + cascade[level][j] * (u[j] - u[level]));
                }
                assert_eq!(u[stages - 1], *weight);
            }
        }
    }
}
