//! The store of nodes. An operand is always older than its user, so no pass needs recursion.

use dashu_ratio::RBig;
use foldhash::{HashMap, HashSet};
use odesmith_grammar::{MAX_NODES, excerpt};
use odesmith_runtime::internal::Function;

use super::{functions, number};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct NodeId(u32);

impl NodeId {
    pub const ZERO: Self = Self(0);
    pub const ONE: Self = Self(1);
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Binary {
    Add,
    Subtract,
    Multiply,
    Divide,
    Power,
    /// `atan2`
    Angle,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Node {
    /// An entry of the graph's rationals.
    Number(u32),
    Pi,
    Time,
    Parameter(u32),
    State(u32),
    Negate(NodeId),
    Binary(Binary, NodeId, NodeId),
    Apply(Function, NodeId),
    /// The second where the first is positive, and otherwise the third.
    Select(NodeId, NodeId, NodeId),
}

impl Node {
    pub fn operands(self) -> impl DoubleEndedIterator<Item = NodeId> {
        match self {
            Self::Negate(a) | Self::Apply(_, a) => [Some(a), None, None],
            Self::Binary(_, a, b) => [Some(a), Some(b), None],
            Self::Select(a, b, c) => [Some(a), Some(b), Some(c)],
            _ => [None; 3],
        }
        .into_iter()
        .flatten()
    }
}

/// What a node depends on.
#[derive(Clone, Copy, Debug, Default)]
pub struct Traits {
    pub time: bool,
    pub state: bool,
    pub parameter: bool,
    /// Whether it is undefined for some finite arguments. Such a node is never simplified away.
    pub partial: bool,
}

/// A limit that building has run into.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Excess {
    Nodes,
    Digits,
}

/// All exact constants together may take this many bits.
const MAX_TOTAL_BITS: usize = 1 << 29;

#[derive(Clone, Debug)]
pub struct Graph {
    nodes: Vec<(Node, Traits)>,
    ids: HashMap<Node, NodeId>,
    numbers: Vec<RBig>,
    number_ids: HashMap<RBig, NodeId>,
    total_bits: usize,
    names: HashMap<NodeId, String>,
    spellings: HashMap<NodeId, String>,
    /// The results of `abs`, and of `max` with zero.
    pub(super) magnitudes: HashSet<NodeId>,
    /// Set when a constant was too long to fold. The graph stays right, as the operation is kept instead.
    pub(super) too_many_digits: bool,
}

impl Default for Graph {
    fn default() -> Self {
        let (nodes, ids, numbers, number_ids, names, spellings, magnitudes) = Default::default();
        let mut graph = Self {
            nodes,
            ids,
            numbers,
            number_ids,
            total_bits: 0,
            names,
            spellings,
            magnitudes,
            too_many_digits: false,
        };
        graph.number(RBig::ZERO);
        graph.number(RBig::ONE);
        graph
    }
}

impl Graph {
    /// The node exactly as given, with no simplification.
    pub fn intern(&mut self, node: Node) -> NodeId {
        if let Some(id) = self.ids.get(&node) {
            return *id;
        }
        if let Node::Binary(operation @ (Binary::Add | Binary::Multiply), a, b) = node
            && let Some(id) = self.ids.get(&Node::Binary(operation, b, a))
        {
            return *id;
        }
        let id = NodeId(self.nodes.len() as u32);
        self.nodes.push((node, self.traits_of(node)));
        self.ids.insert(node, id);
        id
    }

    fn traits_of(&self, node: Node) -> Traits {
        let own = Traits {
            time: node == Node::Time,
            state: matches!(node, Node::State(_)),
            parameter: matches!(node, Node::Parameter(_)),
            partial: match node {
                Node::Binary(Binary::Divide, _, divisor) => self.rational(divisor).is_none_or(RBig::is_zero),
                Node::Binary(Binary::Power, _, exponent) => self.integer_of(exponent).is_none_or(|n| n < 0),
                Node::Apply(function, _) => !functions::is_total(function),
                _ => false,
            },
        };
        node.operands().map(|operand| self.traits(operand)).fold(own, |a, b| Traits {
            time: a.time || b.time,
            state: a.state || b.state,
            parameter: a.parameter || b.parameter,
            partial: a.partial || b.partial,
        })
    }

    pub fn number(&mut self, value: RBig) -> NodeId {
        if let Some(id) = self.number_ids.get(&value) {
            return *id;
        }
        let bits = number::bits(&value);
        self.total_bits += bits;
        self.too_many_digits |= bits > number::MAX_BITS || self.total_bits > MAX_TOTAL_BITS;
        self.numbers.push(value.clone());
        let id = self.intern(Node::Number(self.numbers.len() as u32 - 1));
        self.number_ids.insert(value, id);
        id
    }

    pub fn integer(&mut self, value: i64) -> NodeId {
        self.number(value.into())
    }

    /// The limit that the graph has grown past, if any. Whoever expands a model polls this.
    pub fn excess(&self) -> Option<Excess> {
        if self.too_many_digits {
            Some(Excess::Digits)
        } else {
            (self.nodes.len() > MAX_NODES).then_some(Excess::Nodes)
        }
    }

    pub fn node(&self, id: NodeId) -> Node {
        self.nodes[id.0 as usize].0
    }

    pub fn traits(&self, id: NodeId) -> Traits {
        self.nodes[id.0 as usize].1
    }

    /// Whether the value changes along a solution.
    pub fn varies(&self, id: NodeId) -> bool {
        let traits = self.traits(id);
        traits.time || traits.state
    }

    pub fn rational(&self, id: NodeId) -> Option<&RBig> {
        match self.node(id) {
            Node::Number(index) => Some(&self.numbers[index as usize]),
            _ => None,
        }
    }

    pub fn integer_of(&self, id: NodeId) -> Option<i64> {
        self.rational(id).filter(|value| value.is_int())?.numerator().try_into().ok()
    }

    /// Gives a node the name to print it by. Its first name stays, and numbers speak for themselves.
    pub fn set_name(&mut self, id: NodeId, name: String) {
        if !matches!(self.node(id), Node::Number(_) | Node::Pi) {
            self.names.entry(id).or_insert(name);
        }
    }

    /// Gives a node that was built from simpler ones the text that the model used for it, such as `abs(x)`.
    pub fn set_spelling(&mut self, id: NodeId, text: String) {
        const LONGEST: usize = 200;
        if !matches!(self.node(id), Node::Number(_) | Node::Pi | Node::Time | Node::State(_)) && self.name(id).is_none()
        {
            self.spellings.entry(id).or_insert(if text.len() > LONGEST { excerpt(&text) } else { text });
        }
    }

    pub fn spelling(&self, id: NodeId) -> Option<&str> {
        self.spellings.get(&id).map(String::as_str)
    }

    /// Lets `to` be printed as `from` is.
    pub fn copy_name(&mut self, from: NodeId, to: NodeId) {
        if let Some(text) = self.name(from).or(self.spelling(from)) {
            self.set_spelling(to, text.to_owned());
        }
    }

    pub fn name(&self, id: NodeId) -> Option<&str> {
        self.names.get(&id).map(String::as_str)
    }

    /// The nodes under `roots`, operands first, without entering those that `include` refuses.
    pub fn walk(&self, roots: &[NodeId], include: impl Fn(NodeId) -> bool) -> Vec<NodeId> {
        let mut seen = HashSet::default();
        let mut order = Vec::new();
        let mut stack: Vec<_> = roots.iter().rev().map(|root| (*root, false)).collect();
        while let Some((id, expanded)) = stack.pop() {
            if expanded {
                order.push(id);
            } else if include(id) && seen.insert(id) {
                stack.push((id, true));
                stack.extend(self.node(id).operands().rev().map(|operand| (operand, false)));
            }
        }
        order
    }

    /// Gives the state leaves new numbers, which must all differ.
    pub fn renumber_states(&mut self, numbers: &[u32]) {
        self.ids.retain(|node, _| !matches!(node, Node::State(_)));
        for (id, (node, _)) in self.nodes.iter_mut().enumerate() {
            if let Node::State(index) = node {
                *index = numbers[*index as usize];
                self.ids.insert(*node, NodeId(id as u32));
            }
        }
    }
}
