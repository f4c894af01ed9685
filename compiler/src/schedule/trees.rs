//! Finds the clusters that repeat in a graph, however the model was written.
//!
//! The graph is cut into trees at each value that has several readers, and at each call. Trees of one shape and one
//! depth are a *family*. None of them reads another, so they can share vectors and loops.

use std::collections::BTreeMap;

use foldhash::HashMap;

use super::scalars::{Kind, Phase, Scalar, Scalars};
use crate::program::{Address, Binary};

/// Larger trees are cut, so that no walk goes deep.
const LARGEST_TREE: u32 = 64;

/// A tree's operations in postfix order. `None` takes its next leaf.
pub type Template = Vec<Option<Kind>>;

pub struct Tree {
    /// The value that it makes, unless it only copies its leaf.
    pub root: Option<Scalar>,
    pub leaves: Vec<Scalar>,
    /// Where its result must go, if that is not free.
    pub target: Option<Address>,
    /// That, or else where the result of its first reader goes. Trees in this order suit their readers.
    pub goal: Option<Address>,
}

pub struct Family {
    pub template: Template,
    pub trees: Vec<Tree>,
}

#[derive(Clone, Copy, Default)]
struct Facts {
    readers: u32,
    is_root: bool,
    size: u32,
    /// The number of its tree's shape, from 1.
    shape: u32,
    /// The calls that it waits for in turn, and the trees since the last of them.
    depth: [u32; 2],
}

struct Cutter<'a> {
    scalars: &'a Scalars,
    phase: Phase,
    facts: Vec<Facts>,
}

fn is_in_memory(kind: Kind) -> bool {
    kind.extent().is_some() || kind == Kind::Second
}

/// The families that compute `outputs`, operands first. Whatever belongs to an earlier phase is a leaf.
pub fn families(scalars: &Scalars, phase: Phase, outputs: &[(Address, Scalar)]) -> Vec<Family> {
    let mut cutter = Cutter { scalars, phase, facts: vec![Facts::default(); scalars.len()] };
    let nodes = cutter.cut(outputs);
    let mut targets = HashMap::default();
    let mut families = BTreeMap::<_, Family>::new();
    let mut add = |key: ([u32; 2], u32), template: Template, tree: Tree| {
        families.entry(key).or_insert(Family { template, trees: Vec::new() }).trees.push(tree);
    };
    for &(address, scalar) in outputs {
        let is_placed = is_in_memory(scalars.kind(scalar)) || !cutter.is_computed(scalar);
        if is_placed || *targets.entry(scalar).or_insert(address) != address {
            let [calls, trees] = cutter.facts(scalar).depth;
            add(
                ([calls, trees + 1], cutter.leaf_shape(scalar)),
                vec![None],
                Tree { root: None, leaves: vec![scalar], target: Some(address), goal: None },
            );
        }
    }
    for root in nodes.into_iter().filter(|node| cutter.facts(*node).is_root && scalars.kind(*node) != Kind::Second) {
        let (mut template, mut leaves, Facts { depth, shape, .. }) = (Vec::new(), Vec::new(), cutter.facts(root));
        cutter.walk(root, &mut template, &mut leaves);
        add(
            (depth, shape),
            template,
            Tree { root: Some(root), leaves, target: targets.get(&root).copied(), goal: None },
        );
    }
    let (mut families, mut goals) = (Vec::from_iter(families.into_values()), HashMap::default());
    for tree in families.iter_mut().rev().flat_map(|family| family.trees.iter_mut().rev()) {
        tree.goal = tree.target.or_else(|| goals.get(&tree.root?).copied());
        goals.extend(tree.leaves.iter().filter_map(|leaf| Some((*leaf, tree.goal?))));
    }
    families
}

impl Cutter<'_> {
    fn facts(&self, scalar: Scalar) -> Facts {
        self.facts[scalar.0 as usize]
    }

    fn is_computed(&self, scalar: Scalar) -> bool {
        self.scalars.phase(scalar) == self.phase && self.scalars.kind(scalar).arity() > 0
    }

    fn is_leaf(&self, scalar: Scalar) -> bool {
        !self.is_computed(scalar) || self.facts(scalar).is_root
    }

    /// A vector of literals and other leaves needs an earlier phase to put it together. The first has none, and so keeps
    /// them apart.
    fn leaf_shape(&self, leaf: Scalar) -> u32 {
        if self.phase == Phase::Binding && matches!(self.scalars.kind(leaf), Kind::Literal(_)) { u32::MAX } else { 0 }
    }

    /// Marks the roots, and returns every node to compute.
    fn cut(&mut self, outputs: &[(Address, Scalar)]) -> Vec<Scalar> {
        outputs.iter().for_each(|(_, scalar)| self.facts[scalar.0 as usize].readers = 2);
        let mut nodes = Vec::new();
        for node in (0..self.scalars.len() as u32).rev().map(Scalar) {
            if self.facts(node).readers > 0 && self.is_computed(node) {
                let is_call = is_in_memory(self.scalars.kind(node));
                self.facts[node.0 as usize].is_root = is_call || self.facts(node).readers > 1;
                for operand in self.scalars.operands(node) {
                    self.facts[operand.0 as usize].readers += 1 + u32::from(is_call);
                }
                nodes.push(node);
            }
        }
        nodes.reverse();
        let mut shapes = HashMap::default();
        for &node in &nodes {
            let (kind, mut facts, mut below) = (self.scalars.kind(node), self.facts(node), [0; 3]);
            for (operand, shape) in self.operands(node).zip(&mut below) {
                let own = self.facts(operand);
                if self.is_leaf(operand) {
                    facts.depth = facts.depth.max([own.depth[0], own.depth[1] + 1]);
                    *shape = self.leaf_shape(operand);
                } else {
                    (facts.depth, facts.size, *shape) = (facts.depth.max(own.depth), facts.size + own.size, own.shape);
                }
            }
            match kind {
                Kind::Call(_) | Kind::Elementary(_) => facts.depth = [facts.depth[0] + 1, 0],
                Kind::Second => facts.depth[1] = 0,
                _ => {}
            }
            let next = shapes.len() as u32 + 1;
            (facts.size, facts.shape) = (facts.size + 1, *shapes.entry((kind, below)).or_insert(next));
            facts.is_root |= facts.size >= LARGEST_TREE;
            self.facts[node.0 as usize] = facts;
        }
        nodes
    }

    /// Those of a sum or a product are sorted, so that a·x and x·a have one shape.
    fn operands(&self, node: Scalar) -> impl Iterator<Item = Scalar> + use<'_> {
        let operands = self.scalars.operands(node);
        let rank = |operand: Scalar| {
            let region = if let Kind::Input(address) = self.scalars.kind(operand) { address.region } else { u32::MAX };
            if self.is_leaf(operand) {
                (0, self.scalars.phase(operand), region)
            } else {
                (self.facts(operand).shape, self.phase, 0)
            }
        };
        let commutes = matches!(self.scalars.kind(node), Kind::Binary(Binary::Add | Binary::Multiply));
        let swap = usize::from(commutes && rank(operands[0]) > rank(operands[1]));
        (0..operands.len()).map(move |place| operands[place ^ swap])
    }

    fn walk(&self, node: Scalar, template: &mut Template, leaves: &mut Vec<Scalar>) {
        for operand in self.operands(node) {
            if self.is_leaf(operand) {
                template.push(None);
                leaves.push(operand);
            } else {
                self.walk(operand, template, leaves);
            }
        }
        template.push(Some(self.scalars.kind(node)));
    }
}
