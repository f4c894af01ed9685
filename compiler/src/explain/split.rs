//! The oscillators and the linear part, as `explain` shows them.

use std::collections::BTreeMap;

use super::{Explanation, LINE_ROOM, section};
use crate::Model;
use crate::analysis::{Oscillator, Split, lock, split};
use crate::expr::{Graph, Node, NodeId};

/// A is shown as a matrix up to this size, and beyond it by its entries.
const LARGEST_MATRIX: usize = 10;

pub fn sections(model: &Model) -> Explanation {
    let graph = &mut model.graph.clone();
    let locked = lock(model, graph);
    let split = split(model, graph, &locked.derivatives);
    if split.rows.is_empty() {
        return Vec::new();
    }
    let oscillators = section(split.oscillators.iter().map(|oscillator| describe(model, graph, &split, oscillator)));
    let names: Vec<_> = (model.states.iter().map(|state| state.label.to_string()))
        .chain(split.hidden.iter().map(|value| graph.print(*value, LINE_ROOM)))
        .collect();
    let hidden = section(names[model.states.len()..].iter().cloned());
    let remainders =
        split.remainders.iter().map(|(state, g)| format!("g[{}] = {}", names[*state], graph.print(*g, LINE_ROOM)));
    let remainders = if split.remainders.is_empty() { vec!["g = 0".into()] } else { section(remainders) };
    vec![
        ("oscillators, as x'' + γx' + αx = perturbation".into(), oscillators),
        ("hidden states, which absorb the forcing into A".into(), hidden),
        ("linear part, as y' = Ay + g".into(), [matrix(graph, &names, &split.rows), remainders].concat()),
    ]
}

fn describe(model: &Model, graph: &mut Graph, split: &Split, oscillator: &Oscillator) -> String {
    let (mut row, states) = (split.rows[oscillator.velocity].clone(), model.states.len());
    let [alpha, gamma] =
        [oscillator.position, oscillator.velocity].map(|own| graph.negate(row.remove(&own).unwrap_or(NodeId::ZERO)));
    let remainder = split.remainders.iter().find(|(state, _)| *state == oscillator.velocity).map(|(_, g)| *g);
    let perturbation = row.into_iter().fold(remainder.unwrap_or(NodeId::ZERO), |sum, (column, coefficient)| {
        let value =
            column.checked_sub(states).map_or_else(|| graph.intern(Node::State(column as u32)), |z| split.hidden[z]);
        let term = graph.multiply(coefficient, value);
        graph.add(sum, term)
    });
    let source = match oscillator.beta {
        _ if model.frequency.is_some() => "declared",
        NodeId::ZERO => "no sinusoidal forcing",
        _ => "from the forcing",
    };
    let [alpha, gamma, beta, perturbation] =
        [alpha, gamma, oscillator.beta, perturbation].map(|id| graph.print(id, LINE_ROOM));
    let name = &model.states[oscillator.position].label;
    format!("{name}: α = {alpha}, γ = {gamma}, β = {beta} ({source}), perturbation = {perturbation}")
}

fn matrix(graph: &Graph, names: &[String], rows: &[BTreeMap<usize, NodeId>]) -> Vec<String> {
    if names.len() > LARGEST_MATRIX {
        let entries: Vec<_> =
            rows.iter().enumerate().flat_map(|(i, row)| row.iter().map(move |entry| (i, entry))).collect();
        return section(
            entries
                .into_iter()
                .map(|(i, (j, value))| format!("A[{}, {}] = {}", names[i], names[*j], graph.print(*value, LINE_ROOM))),
        );
    }
    let cells = |name: &String, row: &BTreeMap<usize, NodeId>| {
        let entries = (0..names.len()).map(|j| graph.print(*row.get(&j).unwrap_or(&NodeId::ZERO), LINE_ROOM));
        std::iter::once(name.clone()).chain(entries).collect::<Vec<_>>()
    };
    let heading = std::iter::once("A".to_owned()).chain(names.iter().cloned()).collect();
    let table: Vec<Vec<_>> =
        std::iter::once(heading).chain(names.iter().zip(rows).map(|(name, row)| cells(name, row))).collect();
    let width = |j: usize| table.iter().map(|row| row[j].chars().count()).max().unwrap_or(0);
    let line = |row: &Vec<String>| {
        let entries = row.iter().enumerate().skip(1).map(|(j, cell)| format!("  {cell:>0$}", width(j)));
        format!("{:1$} |{2}", row[0], width(0), entries.collect::<String>())
    };
    table.iter().map(line).collect()
}
