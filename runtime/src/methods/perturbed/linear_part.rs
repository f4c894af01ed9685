//! Evaluates the compiler's split y' = A·y + g for the current parameters and modes, and builds the matrix that a
//! method exponentiates. A method may take only part of A, and then the rest joins g.

use alloc::vec;
use alloc::vec::Vec;
use core::ops::Range;

use crate::driver::System;
use crate::exponential::{leaders, Matrix, Tables, LARGEST_BLOCK};
use crate::kernel::{Routine, SplitTables};
use crate::real::Real;

#[derive(Clone, Copy, PartialEq)]
pub enum Family {
    /// All of A.
    Gamma,
    /// Each oscillator's α and γ, and its forcing. Linear coupling joins g.
    Oscillators,
    /// Each oscillator's α and γ alone, in a block (x, x', g, g') with g'' + β²g as its input.
    Annihilated,
}

/// One component of g.
pub struct Input {
    /// Its place among the values of the `Remainder` program.
    pub remainder: Option<usize>,
    /// The entries of A that join it.
    pub entries: Vec<usize>,
}

pub struct LinearPart<T: Real> {
    family: Family,
    split: SplitTables,
    states: usize,
    pub inputs: Vec<Input>,
    /// The entries of A, then each β: as bound, and as last read.
    values: Vec<T>,
    fresh: Vec<T>,
    /// For each row of the matrix, its place in `point`.
    sources: Vec<usize>,
    /// Whether the amplitudes of the forcing are kept out of the matrix, so that its tables outlast a change of input.
    /// Each forcing entry of A is then 1, and leads to hidden states of its own, which carry the amplitude.
    has_amplitudes_apart: bool,
    /// Those entries, each with the rows of its hidden states.
    amplitudes: Vec<(usize, Range<usize>)>,
    /// The states, then the hidden states, then zero.
    point: Vec<T>,
    remainders: Vec<T>,
    pub tables: Tables<T>,
}

impl<T: Real> LinearPart<T> {
    /// Nothing is bound yet. `terms` is the most coefficients in an input's polynomial.
    pub fn new(family: Family, system: &System<T>, terms: usize) -> Self {
        let (split, states) = (system.structure().split.clone(), system.states());
        let input = |[position, velocity]: &[u32; 2]| {
            let joins =
                |j: u32| j != *position && j != *velocity && (family == Family::Annihilated || j < states as u32);
            let entries = row_of(&split, *velocity as usize).filter(|entry| joins(split.entries[*entry][1])).collect();
            Input { remainder: split.perturbed.binary_search(velocity).ok(), entries }
        };
        let inputs: Vec<_> = match family {
            Family::Gamma => {
                (0..split.perturbed.len()).map(|index| Input { remainder: Some(index), entries: Vec::new() }).collect()
            }
            _ => split.oscillators.iter().map(input).collect(),
        };
        let zeros = |count: usize| vec![T::zero(); count];
        Self {
            tables: Tables::new(Matrix::new(inputs.len(), states, terms)),
            values: Vec::new(),
            fresh: zeros(split.entries.len() + split.oscillators.len()),
            sources: Vec::new(),
            has_amplitudes_apart: false,
            amplitudes: Vec::new(),
            point: zeros(states + split.hidden + 1),
            remainders: zeros(split.perturbed.len()),
            family,
            split,
            states,
            inputs,
        }
    }

    pub fn family(&self) -> Family {
        self.family
    }

    /// Whether g is zero.
    pub fn is_exact(&self) -> bool {
        self.family != Family::Annihilated
            && self.inputs.iter().all(|input| input.remainder.is_none() && input.entries.is_empty())
    }

    /// An entry of A: its row, its column and its value.
    pub fn entry(&self, entry: usize) -> (usize, usize, &T) {
        let [row, column] = self.split.entries[entry];
        (row as usize, column as usize, &self.values[entry])
    }

    /// The entries in the rows of the hidden states.
    pub fn hidden_entries(&self) -> Range<usize> {
        row_of(&self.split, self.states).start..self.split.entries.len()
    }

    pub fn beta(&self, oscillator: usize) -> &T {
        &self.values[self.split.entries.len() + oscillator]
    }

    /// Reads A for the present parameters and modes. The tables are kept if it has not changed.
    pub fn bind(&mut self, system: &mut System<T>) {
        system.linear_part(&mut self.fresh);
        if let Some(frequency) = system.frequency() {
            self.fresh[self.split.entries.len()..].fill(frequency.clone());
        }
        if self.fresh == self.values && !self.sources.is_empty() {
            return;
        }
        let keeps_tables = self.has_amplitudes_apart
            && (0..self.split.entries.len()).all(|i| self.is_forcing(i) || self.fresh[i] == self.values[i]);
        self.values.clone_from(&self.fresh);
        if keeps_tables {
            return;
        }
        self.has_amplitudes_apart = system.is_in_control_loop() && self.can_set_amplitudes_apart();
        self.sources.clear();
        self.amplitudes.clear();
        let terms = if self.is_exact() { 0 } else { self.tables.matrix.terms };
        let mut matrix = Matrix::new(self.inputs.len(), self.states, terms);
        if self.family == Family::Gamma {
            self.add_coupled_blocks(&mut matrix);
        } else {
            (0..self.inputs.len()).for_each(|oscillator| self.add_oscillator(&mut matrix, oscillator));
        }
        let outputs = self.sources.iter().enumerate().filter(|(_, source)| **source < self.states);
        outputs.for_each(|(place, state)| matrix.outputs[*state] = place);
        self.tables = Tables::new(matrix);
    }

    /// Whether an entry of A takes a hidden state into the equation of a state.
    fn is_forcing(&self, entry: usize) -> bool {
        let [row, column] = self.split.entries[entry];
        (row as usize) < self.states && column as usize >= self.states
    }

    fn can_set_amplitudes_apart(&self) -> bool {
        let most_copies = (0..self.split.entries.len()).filter(|i| self.is_forcing(*i)).count() * self.split.hidden;
        self.family == Family::Gamma && self.is_exact() && most_copies <= LARGEST_BLOCK
    }

    /// The columns and values in a row of A. A term of a branch not taken is zero, and must not be multiplied out.
    fn row(&self, row: usize) -> impl Iterator<Item = (usize, &T)> {
        row_of(&self.split, row)
            .map(|entry| self.entry(entry))
            .map(|(_, j, value)| (j, value))
            .filter(|(_, value)| **value != T::zero())
    }

    fn add_coupled_blocks(&mut self, matrix: &mut Matrix<T>) {
        let states = self.states;
        let links = (0..states).flat_map(|i| self.row(i).filter(move |(j, _)| *j < states).map(move |(j, _)| [i, j]));
        let mut members: Vec<_> = leaders(states, links).into_iter().zip(0..).collect();
        members.sort_unstable();
        for block in members.chunk_by(|a, b| a.0 == b.0) {
            let first = self.sources.len();
            self.sources.extend(block.iter().map(|(_, state)| state));
            if self.has_amplitudes_apart {
                self.add_rows_without_amplitudes(matrix, first);
            } else {
                self.add_rows(matrix, first, |_| true);
            }
            let input = |(place, (_, state)): (usize, &(usize, usize))| {
                Some((self.split.perturbed.binary_search(&(*state as u32)).ok()?, place))
            };
            matrix.end_block((first..).zip(block).filter_map(input));
        }
    }

    /// Adds the rows of the sources from `first` on, and those of the hidden states that they lead to.
    fn add_rows(&mut self, matrix: &mut Matrix<T>, first: usize, is_kept: impl Fn(usize) -> bool) {
        let mut sources = core::mem::take(&mut self.sources);
        while let Some(&source) = sources.get(matrix.size()) {
            matrix.add_row(self.row(source).filter(|(column, _)| is_kept(*column)).map(|(column, value)| {
                let place = sources[first..]
                    .iter()
                    .position(|source| *source == column)
                    .map_or(sources.len(), |place| first + place);
                sources.extend((place == sources.len()).then_some(column));
                (place, value.clone())
            }));
        }
        self.sources = sources;
    }

    /// The same with a copy of the hidden states for each forcing entry.
    fn add_rows_without_amplitudes(&mut self, matrix: &mut Matrix<T>, first: usize) {
        let (mut sources, mut amplitudes) = (core::mem::take(&mut self.sources), core::mem::take(&mut self.amplitudes));
        let (own_states, earlier) = (first..sources.len(), amplitudes.len());
        let among = |sources: &[usize], rows: &Range<usize>, (column, value): (usize, &T)| {
            let place = sources[rows.clone()].iter().position(|source| *source == column)?;
            Some((rows.start + place, value.clone()))
        };
        for row in own_states.clone() {
            let (state, before) = (sources[row], amplitudes.len());
            for entry in row_of(&self.split, state).filter(|entry| self.is_forcing(*entry)) {
                amplitudes.push((entry, self.copy_hidden_states(self.entry(entry).1, &mut sources)));
            }
            let forcing = amplitudes[before..].iter().map(|(_, rows)| (rows.start, T::one()));
            matrix.add_row(self.row(state).filter_map(|term| among(&sources, &own_states, term)).chain(forcing));
        }
        for (_, rows) in &amplitudes[earlier..] {
            for hidden in &sources[rows.clone()] {
                matrix.add_row(self.row(*hidden).filter_map(|term| among(&sources, rows, term)));
            }
        }
        (self.sources, self.amplitudes) = (sources, amplitudes);
    }

    /// Appends a hidden state and all that it leads to, and returns their rows.
    fn copy_hidden_states(&self, hidden: usize, sources: &mut Vec<usize>) -> Range<usize> {
        let first = sources.len();
        sources.push(hidden);
        let mut next = first;
        while let Some(&source) = sources.get(next) {
            for (column, _) in self.row(source) {
                sources.extend((!sources[first..].contains(&column)).then_some(column));
            }
            next += 1;
        }
        first..next
    }

    fn add_oscillator(&mut self, matrix: &mut Matrix<T>, oscillator: usize) {
        let (pair, first) = (self.split.oscillators[oscillator].map(|state| state as usize), self.sources.len());
        self.sources.extend(pair);
        matrix.add_row([(first + 1, T::one())]);
        if self.family == Family::Oscillators {
            let states = self.states;
            self.add_rows(matrix, first, |column| column >= states || pair.contains(&column));
            return matrix.end_block([(oscillator, first + 1)]);
        }
        let own = |(column, value): (usize, &T)| {
            Some((first + pair.iter().position(|state| *state == column)?, value.clone()))
        };
        matrix.add_row(self.row(pair[1]).filter_map(own).chain([(first + 2, T::one())]));
        matrix.add_row([(first + 3, T::one())]);
        matrix.add_row([(first + 2, -(self.beta(oscillator).clone() * self.beta(oscillator)))]);
        matrix.end_block([(oscillator, first + 3)]);
        self.sources.extend([self.point.len() - 1; 2]);
    }

    /// The states `y`, then the hidden states at `t`. These are evaluated afresh, so that they never drift.
    pub fn point(&mut self, system: &mut System<T>, t: &T, y: &[T]) -> &[T] {
        let (states, hidden) = self.point.split_at_mut(self.states);
        states.clone_from_slice(y);
        if self.split.hidden > 0 {
            system.evaluate(Routine::Hidden, t, &[], hidden);
        }
        &self.point
    }

    /// The start of a step, in the rows of the matrix.
    pub fn gather(&mut self, system: &mut System<T>, t: &T, y: &[T], w: &mut [T]) {
        self.point(system, t, y);
        w.iter_mut().zip(&self.sources).for_each(|(value, source)| *value = self.point[*source].clone());
        for (entry, rows) in &self.amplitudes {
            let amplitude = &self.values[*entry];
            // The forcing of a branch not taken need not be finite.
            let scaled = |value: &T| if *amplitude == T::zero() { T::zero() } else { value.clone() * amplitude };
            w[rows.clone()].iter_mut().for_each(|value| *value = scaled(value));
        }
    }

    /// Evaluates g.
    pub fn perturbation(&mut self, system: &mut System<T>, t: &T, y: &[T], g: &mut [T]) {
        system.count_evaluations(1);
        system.evaluate(Routine::Remainder, t, y, &mut self.remainders);
        if self.family == Family::Annihilated {
            self.point(system, t, y);
        }
        let point = if self.family == Family::Annihilated { &self.point } else { y };
        for (g, input) in g.iter_mut().zip(&self.inputs) {
            let terms = input.entries.iter().map(|entry| self.entry(*entry)).filter(|(.., value)| **value != T::zero());
            let remainder = input.remainder.map_or_else(T::zero, |index| self.remainders[index].clone());
            *g = terms.fold(remainder, |sum, (_, column, value)| value.clone() * &point[column] + sum);
        }
    }
}

/// The entries in one row.
fn row_of(split: &SplitTables, row: usize) -> Range<usize> {
    let [start, end] = [row, row + 1].map(|row| split.entries.partition_point(|[i, _]| (*i as usize) < row));
    start..end
}
