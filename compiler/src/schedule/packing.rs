//! Puts the trees of each family side by side in vectors, and gives every value a place in memory.

use foldhash::{HashMap, HashSet};

use super::scalars::{Kind, Phase, Scalar, Scalars};
use super::trees::{Family, Template, Tree, families};
use crate::program::{Address, Builder};
use crate::sorting::Sorting;

/// The instructions that a stalled load is worth.
const STALL: usize = 4;

/// What a vector of leaves is made from.
#[derive(Clone, PartialEq)]
pub enum Leaves {
    Numbers(Vec<f64>),
    Cells(Vec<Address>),
}

/// One, two or four trees that are computed at once.
pub struct Pack {
    pub leaves: Vec<Leaves>,
    /// For each lane that has a tree.
    pub targets: Vec<Option<Address>>,
    /// Whether the targets are one vector, whose other lanes are to be zero.
    pub is_whole: bool,
    /// The names of its leaves and its result, where it is one tree and they have any.
    pub names: Vec<Option<String>>,
}

/// A graph as packs, by families.
pub type Plan = Vec<(Template, Vec<Pack>)>;

/// A program under way, with the graph that its arithmetic comes from.
pub struct Packer {
    pub builder: Builder,
    pub scalars: Scalars,
    /// The numbers in a cell.
    pub members: u8,
    /// Whether arithmetic is packed as well as calls. In a small model the shuffles would only delay it.
    pub packs_arithmetic: bool,
    /// Whether a cell that shares a vector with outputs, and is not one, may be set to zero.
    pub pads: bool,
    pub scratch: Address,
    /// For each phase that leaves values to later ones, their region and what it must write.
    pub left: Vec<(Address, Vec<(Address, Scalar)>)>,
    pub shelves: HashMap<Vec<Option<Scalar>>, Address>,
}

/// The state of one plan.
struct Planner<'a> {
    packer: &'a mut Packer,
    phase: Phase,
    outputs: HashSet<Address>,
    /// Where each root is, and for a call where its second result is.
    places: HashMap<Scalar, [Address; 2]>,
}

type Lanes<'a> = Vec<Option<&'a Tree>>;

impl Packer {
    /// Plans the arithmetic of one phase. It asks earlier phases for what it reads of theirs.
    pub fn plan(&mut self, phase: Phase, outputs: &[(Address, Scalar)]) -> Plan {
        let families = families(&self.scalars, phase, outputs);
        let outputs = outputs.iter().map(|(address, _)| *address).collect();
        let mut planner = Planner { packer: self, phase, outputs, places: HashMap::default() };
        families.into_iter().map(|family| (planner.packs(&family), family.template)).map(|(a, b)| (b, a)).collect()
    }

    /// The same for a phase that later ones have made their requests of.
    pub fn plan_requested(&mut self, phase: Phase, mut outputs: Vec<(Address, Scalar)>) -> Plan {
        outputs.append(&mut self.left[phase as usize].1);
        self.plan(phase, &outputs)
    }

    /// Where these values of earlier phases will lie side by side.
    pub fn shelve(&mut self, lanes: &[Option<Scalar>]) -> Address {
        if let [Some(only)] = lanes
            && let Kind::Input(address) = self.scalars.kind(*only)
        {
            return address;
        }
        *self.shelves.entry(lanes.into()).or_insert_with(|| {
            let phase =
                lanes.iter().flatten().map(|scalar| self.scalars.phase(*scalar)).max().unwrap_or(Phase::Binding);
            let (region, requests) = &mut self.left[phase as usize];
            let start = self.builder.reserve(*region, lanes.len() * usize::from(self.members));
            requests.extend(lanes.iter().zip(0..).filter_map(|(scalar, lane)| Some((start.plus(lane), (*scalar)?))));
            start
        })
    }
}

/// The address of the first lane, if the lanes that have one follow each other.
fn common_start(lanes: &[Option<Address>]) -> Option<Address> {
    let mut starts = lanes.iter().zip(0..).filter_map(|(address, lane)| Some((*address)?.plus(-lane)));
    starts.next().filter(|first| starts.all(|start| start == *first))
}

fn is_uniform<T: PartialEq>(lanes: &[Option<T>]) -> bool {
    lanes.iter().flatten().all(|lane| Some(lane) == lanes.iter().flatten().next())
}

/// The instructions that bring these cells into a vector.
fn gathering(lanes: &[Option<Address>]) -> usize {
    match is_uniform(lanes) || common_start(lanes).is_some() {
        true => 1,
        false => 1 + lanes.chunks(lanes.len() / 2).map(gathering).sum::<usize>(),
    }
}

/// A vector that lies across two which were stored just before must wait for them to reach the cache.
fn stall(lanes: &[Option<Address>]) -> usize {
    let is_aligned = common_start(lanes).is_some_and(|start| start.offset % lanes.len() as i32 == 0);
    if is_aligned || lanes.iter().all(Option::is_none) { 0 } else { STALL }
}

/// See [`Kind::extent`].
fn extent(template: &Template) -> Option<u8> {
    (*template.last()?)?.extent()
}

/// The narrowest vector that holds all the trees.
fn narrowed(mut lanes: Lanes) -> Lanes {
    while lanes.len() > 1
        && let Some(empty) = lanes.chunks(lanes.len() / 2).position(|half| half.iter().all(Option::is_none))
    {
        let half = lanes.len() / 2;
        lanes.drain(empty * half..(empty + 1) * half);
    }
    lanes
}

impl Planner<'_> {
    /// Where a leaf is, unless it is a literal or has yet to be asked of an earlier phase.
    fn place(&self, leaf: Scalar) -> Option<Address> {
        let scalars = &self.packer.scalars;
        match scalars.kind(leaf) {
            Kind::Input(address) => Some(address),
            Kind::Second => self.places.get(&scalars.operands(leaf)[0]).map(|places| places[1]),
            _ => self.places.get(&leaf).map(|places| places[0]),
        }
    }

    fn is_earlier(&self, leaf: Scalar) -> bool {
        self.packer.scalars.phase(leaf) < self.phase
    }

    /// The instructions in one pack, roughly.
    fn cost(&self, template: &Template, lanes: &Lanes, goal: &impl Fn(&Tree) -> Option<Address>) -> usize {
        let goals: Vec<_> = lanes.iter().map(|tree| tree.and_then(goal)).collect();
        let leaves = (0..template.iter().filter(|step| step.is_none()).count()).map(|leaf| {
            let place = |tree: &Tree| self.place(tree.leaves[leaf]).filter(|_| !self.is_earlier(tree.leaves[leaf]));
            gathering(&Vec::from_iter(lanes.iter().map(|tree| tree.and_then(place))))
        });
        let operations = template.iter().flatten().map(|kind| if matches!(kind, Kind::Elementary(_)) { 40 } else { 1 });
        leaves.sum::<usize>() + operations.sum::<usize>() + gathering(&goals) + stall(&goals)
    }

    /// The cheapest of a few ways to fill vectors: one tree in each, or in the order of the targets or of some leaf.
    fn arrange<'f>(&self, Family { template, trees }: &'f Family) -> Vec<Lanes<'f>> {
        const LEAVES_TRIED: usize = 4;
        let in_fours = |trees: &[&'f Tree]| {
            let filled = |four: &[&'f Tree]| narrowed((0..4).map(|lane| four.get(lane).copied()).collect());
            trees.chunks(4).map(filled).collect::<Vec<_>>()
        };
        let (is_call, all) = (extent(template).is_some(), Vec::from_iter(trees));
        // Where several trees have one reader, that says nothing about their order.
        let are_distinct = HashSet::from_iter(trees.iter().map(|tree| tree.goal)).len() == trees.len();
        let goal = |tree: &Tree| if are_distinct { tree.goal } else { tree.target };
        let mut ways = Vec::new();
        if self.packer.members == 1 && is_call {
            ways.push(in_fours(&all));
        } else {
            ways.push(trees.iter().map(|tree| vec![Some(tree)]).collect());
        }
        let may_pack = self.packer.members == 1 && self.packer.packs_arithmetic && trees.len() > 1;
        let present = (0..trees[0].leaves.len()).filter(|leaf| !self.is_earlier(trees[0].leaves[*leaf]));
        let anchors = [None].into_iter().chain(present.take(LEAVES_TRIED).map(Some));
        for anchor in anchors.filter(|_| may_pack) {
            let key = |tree: &Tree| anchor.map_or(goal(tree), |leaf| self.place(tree.leaves[leaf]));
            let mut sorted = all.clone();
            sorted.order_by(|tree| key(tree));
            ways.push(in_fours(&sorted));
            // Each tree takes the lane that its key has in memory.
            let (mut aligned, mut last) = (Vec::<Lanes>::new(), None);
            for (tree, address) in sorted.iter().filter_map(|tree| Some((*tree, key(tree)?))) {
                let lane = address.offset.rem_euclid(4);
                if last.replace(address.plus(-lane)) != last || aligned[aligned.len() - 1][lane as usize].is_some() {
                    aligned.push(vec![None; 4]);
                }
                aligned.last_mut().into_iter().for_each(|lanes| lanes[lane as usize] = Some(tree));
            }
            if sorted.iter().all(|tree| key(tree).is_some()) {
                ways.push(aligned);
            }
        }
        // Whole vectors come last, and win ties: later families can load them as they are.
        let cost = |way: &Vec<Lanes>| way.iter().map(|lanes| self.cost(template, lanes, &goal)).sum::<usize>();
        ways.into_iter().rev().min_by_key(|way| if may_pack { cost(way) } else { 0 }).unwrap_or_default()
    }

    fn packs(&mut self, family: &Family) -> Vec<Pack> {
        let arranged = self.arrange(family);
        let mut packs: Vec<_> = arranged.iter().map(|lanes| self.place_results(&family.template, lanes)).collect();
        // By leaves first, so that what is shelved for each lies in one stretch.
        for leaf in 0..family.trees[0].leaves.len() {
            for (pack, lanes) in packs.iter_mut().zip(&arranged) {
                pack.leaves.push(self.leaves(lanes.iter().map(|tree| tree.map(|tree| tree.leaves[leaf])).collect()));
            }
        }
        packs
    }

    fn place_results(&mut self, template: &Template, lanes: &Lanes) -> Pack {
        let Packer { builder, scalars, members, scratch, pads, .. } = &mut *self.packer;
        let width = lanes.len() as u8 * *members;
        let mut targets: Vec<_> = lanes.iter().map(|tree| tree.and_then(|tree| tree.target)).collect();
        let is_spare = |address: Address| *pads && !self.outputs.contains(&address);
        let is_whole = if lanes.iter().flatten().any(|tree| tree.target.is_none()) {
            let extent = extent(template).unwrap_or(1) * width;
            let (start, is_free) = (builder.reserve(*scratch, extent.into()), targets.iter().all(Option::is_none));
            for ((target, tree), lane) in targets.iter_mut().zip(lanes).zip(0..) {
                *target = target.or((is_free || tree.is_some()).then_some(start.plus(lane)));
            }
            is_free
        } else {
            common_start(&targets).is_some_and(|start| {
                let is_aligned = start.offset % i32::from(width) == 0
                    && start.offset as usize + lanes.len() <= builder.length(start);
                (0..).zip(&targets).all(|(lane, target)| target.is_some() || is_aligned && is_spare(start.plus(lane)))
            })
        };
        for (root, target) in lanes.iter().zip(&targets).filter_map(|(tree, target)| (*tree)?.root.zip(*target)) {
            self.places.insert(root, [target, target.plus(width.into())]);
        }
        let named = if let ([Some(tree)], false) = (&lanes[..], scalars.names.is_empty()) { Some(tree) } else { None };
        let names = named.iter().flat_map(|tree| tree.leaves.iter().chain(&tree.root));
        Pack { leaves: Vec::new(), targets, is_whole, names: names.map(|it| scalars.names.get(it).cloned()).collect() }
    }

    fn leaves(&mut self, lanes: Vec<Option<Scalar>>) -> Leaves {
        let first = *lanes.iter().flatten().next().expect("a pack has a tree");
        let literal = |leaf: &Option<Scalar>| match self.packer.scalars.kind(leaf.unwrap_or(first)) {
            Kind::Literal(bits) => Some(f64::from_bits(bits)),
            _ => None,
        };
        if let Some(numbers) = lanes.iter().map(literal).collect() {
            return Leaves::Numbers(numbers);
        }
        let mut cells: Vec<_> = lanes.iter().map(|leaf| self.place((*leaf)?)).collect();
        let is_placed = cells.iter().flatten().count() == lanes.iter().flatten().count();
        let is_earlier = lanes.iter().flatten().all(|leaf| self.is_earlier(*leaf));
        if is_earlier && !is_uniform(&lanes) && !(is_placed && common_start(&cells).is_some()) {
            let start = self.packer.shelve(&lanes);
            return Leaves::Cells((0..lanes.len() as i32).map(|lane| start.plus(lane)).collect());
        }
        for (cell, leaf) in cells.iter_mut().zip(&lanes).filter(|(cell, leaf)| cell.is_none() && leaf.is_some()) {
            *cell = Some(self.packer.shelve(&[*leaf]));
        }
        Leaves::Cells(self.filled(&cells))
    }

    /// With addresses for the empty lanes that make the vector cheap to load.
    fn filled(&self, cells: &[Option<Address>]) -> Vec<Address> {
        let fits = |start: &Address| {
            start.offset >= 0 && start.offset as usize + cells.len() <= self.packer.builder.length(*start)
        };
        let any = *cells.iter().flatten().next().expect("a pack has a tree");
        if let Some(start) = common_start(cells).filter(|start| fits(start) && !is_uniform(cells)) {
            return (0..cells.len() as i32).map(|lane| start.plus(lane)).collect();
        }
        let beside = |lane: usize| cells.get(lane ^ 1).copied().flatten();
        (0..cells.len()).map(|lane| cells[lane].or(beside(lane)).unwrap_or(any)).collect()
    }
}
