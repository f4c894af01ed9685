//! Solves the equations for their highest derivatives.
//!
//! An equation with one unsolved derivative gives that derivative, which may leave another equation with one. What
//! remains falls into coupled groups, each a linear system.

use std::collections::{BTreeSet, HashMap, HashSet, VecDeque};

use odesmith_grammar::{Diagnostic, Span, excerpt};

use super::Checker;
use crate::expr::affine::{self, Leaf};
use crate::expr::{Node, NodeId, linear};

/// An equation, as an expression that must be zero.
pub struct Residual {
    pub node: NodeId,
    pub span: Span,
}

/// The highest derivatives, by slot, and what is known of them.
pub struct Highest {
    slots: HashSet<u32>,
    /// The nodes with one of them inside.
    holders: HashSet<NodeId>,
    /// The value, and the equation it is credited to. A failed equation claims its derivative with no value.
    pub solved: HashMap<u32, (Option<NodeId>, usize)>,
}

impl Checker<'_> {
    /// `orders` gives the order of each variable. `others` are the expressions that [`Self::eliminate`] will get.
    pub(super) fn isolate(&mut self, equations: &[Residual], orders: &[usize], others: &[NodeId]) -> Option<Highest> {
        let slots = self
            .variables
            .slots
            .iter()
            .zip(0..)
            .filter(|(slot, _)| slot.order > 0 && slot.order == orders[slot.variable]);
        let mut highest = Highest {
            slots: slots.map(|(_, number)| number).collect(),
            holders: HashSet::new(),
            solved: HashMap::new(),
        };
        let roots: Vec<_> = equations.iter().map(|equation| equation.node).chain(others.iter().copied()).collect();
        for id in self.graph.walk(&roots, |id| self.graph.traits(id).state) {
            let node = self.graph.node(id);
            if matches!(node, Node::State(slot) if highest.slots.contains(&slot))
                || node.operands().any(|a| highest.holders.contains(&a))
            {
                highest.holders.insert(id);
            }
        }
        let mut unknowns = Vec::new();
        let mut users: HashMap<u32, Vec<usize>> = HashMap::new();
        for (index, equation) in equations.iter().enumerate() {
            let nodes = self.holding(&highest, equation.node, equation.span)?;
            unknowns.push(self.slots_among(&nodes));
            unknowns[index].iter().for_each(|slot| users.entry(*slot).or_default().push(index));
        }

        let mut open: Vec<_> = unknowns.iter().map(Vec::len).collect();
        let mut ready: VecDeque<_> = (0..equations.len()).filter(|index| open[*index] <= 1).collect();
        while let Some(index) = ready.pop_front() {
            let Some(&slot) = unknowns[index].iter().find(|slot| !highest.solved.contains_key(slot)) else {
                self.report_surplus(equations, index, &highest, orders);
                continue;
            };
            self.solve_group(equations, &[index], &[slot], &mut highest);
            for &user in &users[&slot] {
                open[user] -= 1;
                ready.extend((open[user] == 1).then_some(user));
            }
        }
        for first in 0..equations.len() {
            let (mut group, mut slots, mut stack) = (BTreeSet::new(), BTreeSet::new(), vec![first]);
            while let Some(index) = stack.pop() {
                if std::mem::take(&mut open[index]) > 1 {
                    group.insert(index);
                    let unsolved = unknowns[index].iter().filter(|slot| !highest.solved.contains_key(slot));
                    stack.extend(unsolved.filter(|slot| slots.insert(**slot)).flat_map(|slot| &users[slot]));
                }
            }
            if !group.is_empty() {
                self.solve_group(equations, &Vec::from_iter(group), &Vec::from_iter(slots), &mut highest);
            }
        }
        Some(highest)
    }

    /// The nodes under `root` that hold a highest derivative, operands first.
    fn holding(&mut self, highest: &Highest, root: NodeId, span: Span) -> Option<Vec<NodeId>> {
        let nodes = self.graph.walk(&[root], |id| highest.holders.contains(&id));
        self.spend(5 * nodes.len(), span)?;
        Some(nodes)
    }

    fn slots_among(&self, nodes: &[NodeId]) -> Vec<u32> {
        let slot = |id: &NodeId| if let Node::State(slot) = self.graph.node(*id) { Some(slot) } else { None };
        nodes.iter().filter_map(slot).collect()
    }

    fn solve_group(&mut self, equations: &[Residual], group: &[usize], slots: &[u32], highest: &mut Highest) {
        let values = self.solution(equations, group, slots, highest);
        for (position, slot) in slots.iter().enumerate() {
            let credited = group[position.min(group.len() - 1)];
            highest.solved.insert(*slot, (values.as_ref().map(|values| values[position]), credited));
        }
    }

    fn solution(
        &mut self,
        equations: &[Residual],
        group: &[usize],
        slots: &[u32],
        highest: &Highest,
    ) -> Option<Vec<NodeId>> {
        let last = equations[group[group.len() - 1]].span;
        if group.len() != slots.len() {
            let plural = if group.len() == 1 { "" } else { "s" };
            let error = Diagnostic::error(last, format!("{} equation{plural} for {}", group.len(), self.listed(slots)));
            return self.fail(error.help(if group.len() < slots.len() {
                "a state has no equation"
            } else {
                "a state has two equations"
            }));
        }
        let mut rows = Vec::new();
        for equation in group.iter().map(|index| &equations[*index]) {
            let nodes = self.holding(highest, equation.node, equation.span)?;
            match affine::decompose(&mut self.graph, &nodes, |node| leaf(node, slots, highest)) {
                Ok(row) => rows.push(row),
                Err(term) => {
                    let message =
                        format!("the equation is not linear in its highest derivative, {}", self.listed(slots));
                    let help = format!(
                        "`{}` is in the way; solve for the derivative first",
                        self.graph.print_definition(term, 60)
                    );
                    self.report(Diagnostic::error(equation.span, message).help(help));
                }
            }
        }
        if rows.len() < group.len() {
            return None;
        }
        let values = linear::solve(&mut self.graph, rows);
        self.spend(0, last)?;
        values.or_else(|| {
            let error = Diagnostic::error(last, format!("the equations do not determine {}", self.listed(slots)));
            self.fail(error.help("the coefficients of the highest derivatives are singular"))
        })
    }

    /// `root` with each highest derivative replaced by its value.
    pub(super) fn eliminate(&mut self, highest: &Highest, root: NodeId, span: Span) -> Option<NodeId> {
        let nodes = self.holding(highest, root, span)?;
        Some(affine::decompose(&mut self.graph, &nodes, |node| leaf(node, &[], highest)).ok()?.rest.unwrap_or(root))
    }

    fn listed(&self, slots: &[u32]) -> String {
        const SHOWN: usize = 6;
        let names: Vec<_> = slots.iter().take(SHOWN).map(|slot| excerpt(&self.variables.slot_label(*slot))).collect();
        format!("`{}`{}", names.join("`, `"), if slots.len() > SHOWN { ", …" } else { "" })
    }

    /// An equation that has no derivative left to give.
    fn report_surplus(&mut self, equations: &[Residual], index: usize, highest: &Highest, orders: &[usize]) {
        let Residual { node, span } = equations[index];
        if self.halted || self.reported.contains(&span) {
            return;
        }
        let slots = self.slots_among(&self.graph.walk(&[node], |id| self.graph.traits(id).state));
        let derivative = slots.iter().map(|slot| self.variables.slots[*slot as usize]).find(|slot| slot.order > 0);
        let Some(variable) = derivative.map(|slot| slot.variable) else {
            let error = Diagnostic::error(span, "this equation has no derivative");
            // Its left side is most likely a definition that lacks its keyword, not one more unknown name.
            if let Some(first) = slots.first().map(|slot| self.variables.slots[*slot as usize].variable)
                && orders[first] == 0
            {
                self.reported.insert(self.variables.all[first].span);
            }
            return self
                .report(error.help("name an expression with `let`, a parameter with `param`, a start with `init`"));
        };
        let name = super::definitions::label(self.variables.all[variable].key, 0).to_string();
        let error = Diagnostic::error(span, format!("two equations for the state `{}`", excerpt(&name)));
        let rival = highest.solved.iter().find(|(slot, _)| self.variables.slots[**slot as usize].variable == variable);
        self.report(match rival.map(|(_, (_, rival))| equations[*rival].span) {
            Some(rival) if rival != span => error.related(rival, "the other equation"),
            Some(_) => error.help("each pass of the loop gives it another"),
            None => error,
        });
    }
}

/// A derivative whose own equation failed stands as zero, so that other equations are still checked.
fn leaf(node: Node, unknowns: &[u32], highest: &Highest) -> Leaf {
    let Node::State(slot) = node else { return Leaf::Known(NodeId::ZERO) };
    match unknowns.binary_search(&slot) {
        Ok(position) => Leaf::Unknown(position),
        Err(_) => Leaf::Known(highest.solved.get(&slot).and_then(|(value, _)| *value).unwrap_or(NodeId::ZERO)),
    }
}
