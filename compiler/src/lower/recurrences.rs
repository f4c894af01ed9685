//! Orders the recurrences of one Taylor order, and gives a column to each series whose past is read.

use std::collections::{BTreeMap, BTreeSet};

use foldhash::HashMap;

use odesmith_runtime::internal::{POWER_SCRATCH, Recurrence};

use super::rules::{Link, Rule};
use super::scalar::Pool;
use super::series::{Forms, SeriesId, Term};
use crate::expr::{Graph, NodeId};
use crate::sorting::Sorting;

/// What a column of the table holds.
pub enum Column {
    Series(NodeId),
    Rates(NodeId),
    Scratch,
}

impl Column {
    pub fn describe(&self, graph: &Graph) -> String {
        match self {
            Self::Series(value) => graph.print(*value, 60),
            Self::Rates(value) => format!("k times {}", graph.print(*value, 60)),
            Self::Scratch => "a partial power".into(),
        }
    }
}

/// The Taylor kernel of a model.
#[derive(Default)]
pub struct Taylor {
    pub recurrences: Vec<Recurrence>,
    pub columns: Vec<Column>,
    /// The node for each order-zero value, where one is read.
    pub seeds: Vec<Option<NodeId>>,
    pub saturating: Vec<u32>,
    pub convolutions: usize,
}

/// The series that the derivatives need, and what is needed of each.
#[derive(Default)]
struct Demand {
    /// Operands first.
    order: Vec<SeriesId>,
    rules: HashMap<SeriesId, Rule>,
    uses: HashMap<SeriesId, usize>,
    remembered: BTreeSet<SeriesId>,
    rates: BTreeSet<SeriesId>,
    watched: BTreeSet<SeriesId>,
}

fn demand(forms: &mut Forms, states: usize, roots: &[Option<Term>]) -> Demand {
    let mut demand = Demand { remembered: (0..states).map(SeriesId).collect(), ..Demand::default() };
    // What is read only at lower orders may depend on its reader, so it waits until the reader is placed.
    let mut waiting: Vec<_> = roots.iter().rev().flatten().map(|term| term.series).collect();
    while let Some(root) = waiting.pop() {
        let mut stack = vec![(root, false)];
        while let Some((id, expanded)) = stack.pop() {
            if expanded {
                demand.order.push(id);
                continue;
            }
            *demand.uses.entry(id).or_default() += 1;
            if demand.rules.contains_key(&id) {
                continue;
            }
            let (rule, watched) = forms.rule(id);
            stack.push((id, true));
            stack.extend(rule.operands().into_iter().rev().map(|operand| (operand, false)));
            for series in rule.remembered(id).into_iter().chain(watched) {
                demand.remembered.insert(series);
                waiting.push(series);
            }
            demand.rates.extend(rule.rates(id));
            demand.watched.extend(watched);
            demand.rules.insert(id, rule);
        }
    }
    demand
}

/// Derives the Taylor kernel of y' = `derivatives`, along with the series of `watches`.
pub fn derive(graph: &mut Graph, pool: &mut Pool, derivatives: &[NodeId], watches: &[NodeId]) -> Taylor {
    let mut forms = Forms::new(graph, derivatives.len());
    let roots: Vec<_> = derivatives.iter().chain(watches).map(|root| forms.term(*root)).collect();
    let demand = demand(&mut forms, derivatives.len(), &roots);

    let mut taylor = Taylor::default();
    let mut allot = |column: Column| {
        taylor.seeds.push(if let Column::Series(value) = column { Some(value) } else { None });
        taylor.columns.push(column);
        taylor.columns.len() as u32 - 1
    };
    let mut columns = BTreeMap::new();
    for id in &demand.remembered {
        columns.insert(*id, allot(Column::Series(forms.value(*id))));
        if id.0 + 1 == derivatives.len() {
            watches.iter().for_each(|watch| _ = allot(Column::Series(*watch)));
        }
    }
    let rates = demand.rates.iter().map(|id| (*id, allot(Column::Rates(forms.value(*id))))).collect();
    let general = demand.order.iter().filter(|id| matches!(demand.rules[id], Rule::GeneralPower(..)));
    let scratch = general.map(|id| (*id, [(); POWER_SCRATCH].map(|()| allot(Column::Scratch))[0])).collect();
    taylor.seeds.extend(derivatives.iter().copied().map(Some));
    taylor.saturating = demand.watched.iter().map(|id| columns[id]).collect();
    taylor.convolutions = demand.order.iter().map(|id| demand.rules[id].convolutions(*id)).sum();

    let (results, extra_seeds) = Default::default();
    let mut writer = Writer { forms, pool, demand: &demand, taylor, columns, rates, scratch, results, extra_seeds };
    for id in &demand.order {
        if !writer.is_inlined(*id) {
            writer.series(*id);
        }
    }
    for (root, column) in roots.iter().zip(0..) {
        let register = writer.linear(root.as_slice()).register;
        let is_state = (column as usize) < derivatives.len();
        writer.push(if is_state {
            Recurrence::Integrate(column, register)
        } else {
            Recurrence::Store(column, register)
        });
    }
    writer.taylor
}

/// A coefficient in a register, and roughly how many dependent operations it took.
#[derive(Clone, Copy)]
struct Computed {
    register: u32,
    depth: usize,
}

struct Writer<'a, 'g> {
    forms: Forms<'g>,
    pool: &'a mut Pool,
    demand: &'a Demand,
    taylor: Taylor,
    columns: BTreeMap<SeriesId, u32>,
    rates: HashMap<SeriesId, u32>,
    scratch: HashMap<SeriesId, u32>,
    results: HashMap<SeriesId, Computed>,
    extra_seeds: HashMap<NodeId, u32>,
}

impl Writer<'_, '_> {
    fn push(&mut self, recurrence: Recurrence) -> u32 {
        self.taylor.recurrences.push(recurrence);
        self.taylor.recurrences.len() as u32 - 1
    }

    /// Whether the series waits for its one user: a state until it is read, a sum until it joins a larger one.
    fn is_inlined(&self, id: SeriesId) -> bool {
        match self.demand.rules[&id] {
            Rule::State => !self.rates.contains_key(&id),
            Rule::Linear(_) => {
                self.demand.uses[&id] == 1 && !self.rates.contains_key(&id) && !self.columns.contains_key(&id)
            }
            _ => false,
        }
    }

    fn depth(&self, id: SeriesId) -> usize {
        self.results.get(&id).map_or(0, |result| result.depth)
    }

    fn result(&mut self, id: SeriesId) -> Computed {
        self.results.get(&id).copied().unwrap_or_else(|| self.series(id))
    }

    fn seed(&mut self, value: NodeId) -> u32 {
        *self.extra_seeds.entry(value).or_insert_with(|| {
            self.taylor.seeds.push(Some(value));
            self.taylor.seeds.len() as u32 - 1
        })
    }

    fn inverse(&mut self, id: SeriesId) -> u32 {
        let value = self.forms.graph.reciprocal(self.forms.value(id));
        self.seed(value)
    }

    fn series(&mut self, id: SeriesId) -> Computed {
        let rule = &self.demand.rules[&id];
        let result = match rule {
            Rule::State => Computed { register: self.push(Recurrence::Coefficient(self.columns[&id])), depth: 0 },
            Rule::Linear(terms) => self.linear(terms),
            _ => {
                let register = self.nonlinear(id, rule);
                let depth = rule.operands().into_iter().map(|operand| self.depth(operand) + 3).max();
                Computed { register, depth: depth.unwrap_or(0) }
            }
        };
        if let Some(&column) = self.columns.get(&id).filter(|_| !matches!(rule, Rule::State)) {
            self.push(Recurrence::Store(column, result.register));
        }
        if let Some(&column) = self.rates.get(&id) {
            let rate = self.push(Recurrence::Rate(result.register));
            self.push(Recurrence::Store(column, rate));
        }
        self.results.insert(id, result);
        result
    }

    fn nonlinear(&mut self, id: SeriesId, rule: &Rule) -> u32 {
        let own = self.columns.get(&id).copied().unwrap_or_default();
        let recurrence = match *rule {
            Rule::Ramp(slope) => Recurrence::Ramp(self.pool.constant(slope)),
            Rule::Product(u, v) if self.depth(u) > self.depth(v) => {
                Recurrence::Product(self.columns[&v], self.columns[&u])
            }
            Rule::Product(u, v) => Recurrence::Product(self.columns[&u], self.columns[&v]),
            Rule::RampProduct(slope, ramp, v) => {
                Recurrence::RampProduct(self.pool.constant(slope), self.seed(self.forms.value(ramp)), self.columns[&v])
            }
            Rule::Select(condition, branches) => {
                let [yes, no] = branches.map(|branch| self.linear(branch.as_slice()).register);
                if self.forms.graph.varies(condition) {
                    Recurrence::Choose(self.seed(condition), yes, no)
                } else {
                    Recurrence::Select(self.pool.constant(condition), yes, no)
                }
            }
            Rule::Square(u) => Recurrence::Square(self.columns[&u]),
            Rule::Quotient(u, v) => {
                let numerator = self.linear(u.map(Term::from).as_slice()).register;
                Recurrence::Quotient(own, numerator, self.columns[&v], self.inverse(v))
            }
            Rule::SquareRoot(u) => Recurrence::SquareRoot(own, self.result(u).register, self.inverse(id)),
            Rule::Power(u, p, q) => Recurrence::Power(own, self.columns[&u], p, q, self.inverse(u)),
            Rule::GeneralPower(u, exponent) => Recurrence::GeneralPower(
                own,
                self.columns[&u],
                self.pool.constant(exponent),
                self.inverse(u),
                self.scratch[&id],
            ),
            Rule::Chain(ref links, divisor) => {
                let parts = links.iter().map(|link| self.link(link)).collect();
                let numerator = self.combine(parts).register;
                let Some(g) = divisor else { return numerator };
                Recurrence::InverseChain(numerator, self.rates[&id], self.columns[&g], self.inverse(g))
            }
            Rule::State | Rule::Linear(_) => unreachable!("these are written by `series`"),
        };
        self.push(recurrence)
    }

    fn link(&mut self, link: &Link) -> (NodeId, Computed) {
        match (link.g, link.ramp) {
            (None, _) => (link.factor, self.result(link.u)),
            (Some(g), Some(slope)) => {
                let slope = self.forms.graph.multiply(link.factor, slope);
                let recurrence = Recurrence::RampChain(self.pool.constant(slope), self.columns[&g]);
                (NodeId::ONE, Computed { register: self.push(recurrence), depth: 0 })
            }
            (Some(g), None) => {
                let u = self.result(link.u);
                (
                    link.factor,
                    Computed {
                        register: self.push(Recurrence::Chain(u.register, self.rates[&link.u], self.columns[&g])),
                        ..u
                    },
                )
            }
        }
    }

    /// Flattens the sums that only this one uses. A factor is never spread over a difference, which may cancel.
    fn linear(&mut self, terms: &[Term]) -> Computed {
        // Each frame is a sum under way: its factor, the terms still to visit, and the parts so far.
        let mut frames = vec![(NodeId::ONE, terms.iter().rev().copied().collect::<Vec<_>>(), Vec::new())];
        loop {
            let top = frames.len() - 1;
            let Some(term) = frames[top].1.pop() else {
                let (factor, _, parts) = frames.remove(top);
                let sum = self.combine(parts);
                let Some((_, _, outer)) = frames.last_mut() else { return sum };
                outer.push((factor, sum));
                continue;
            };
            let is_unit = self.forms.graph.integer_of(term.factor).is_some_and(|factor| factor.abs() == 1);
            match &self.demand.rules[&term.series] {
                Rule::Linear(inner) if self.is_inlined(term.series) && (is_unit || inner.len() == 1) => {
                    frames[top].1.extend(inner.iter().rev().map(|inner| self.forms.scaled(*inner, term.factor)));
                }
                Rule::Linear(inner) if self.is_inlined(term.series) => {
                    frames.push((term.factor, inner.iter().rev().copied().collect(), Vec::new()));
                }
                _ => frames[top].2.push((term.factor, self.result(term.series))),
            }
        }
    }

    /// Σ factor·part, with the parts that arrive last added last.
    fn combine(&mut self, mut parts: Vec<(NodeId, Computed)>) -> Computed {
        parts.order_by(|(factor, part)| (part.depth, *factor != NodeId::ONE));
        let mut total: Option<Computed> = None;
        for (factor, Computed { register, depth }) in parts {
            let recurrence = match (total.map(|total| total.register), self.forms.graph.integer_of(factor)) {
                (None, Some(1)) => {
                    total = Some(Computed { register, depth });
                    continue;
                }
                (None, Some(-1)) => Recurrence::Negate(register),
                (None, _) => Recurrence::Scale(self.pool.constant(factor), register),
                (Some(sum), Some(1)) => Recurrence::Add(sum, register),
                (Some(sum), Some(-1)) => Recurrence::Subtract(sum, register),
                (Some(sum), _) => Recurrence::AddScaled(sum, self.pool.constant(factor), register),
            };
            total = Some(Computed {
                register: self.push(recurrence),
                depth: 1 + depth.max(total.map_or(0, |total| total.depth)),
            });
        }
        total.unwrap_or_else(|| Computed { register: self.push(Recurrence::Zero), depth: 0 })
    }
}
