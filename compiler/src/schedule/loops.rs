//! Writes packs into a program. A run of them whose addresses move in even strides becomes a loop.

use super::packing::{Leaves, Pack, Packer, Plan};
use super::scalars::Kind;
use super::trees::Template;
use crate::program::{Address, Affine, Binary, Builder, Index, Ternary, Unary, Value};
use crate::sorting::Sorting;

const SHORTEST_LOOP: usize = 6;
const MOST_CURSORS: usize = 6;

/// The addresses of each leaf, and last those of the result.
fn ports(pack: &Pack) -> impl Iterator<Item = Vec<Option<Address>>> {
    let cells = |leaves: &Leaves| match leaves {
        Leaves::Cells(cells) => cells.iter().copied().map(Some).collect(),
        Leaves::Numbers(_) => Vec::new(),
    };
    pack.leaves.iter().map(cells).chain([pack.targets.clone()])
}

/// For each address, how far it moves from one pack to the next, if nothing else differs.
fn strides(from: &Pack, to: &Pack) -> Option<Vec<i32>> {
    let differ = |(a, b): (&Leaves, &Leaves)| a != b && !matches!((a, b), (Leaves::Cells(_), Leaves::Cells(_)));
    if from.targets.len() != to.targets.len()
        || from.is_whole != to.is_whole
        || from.leaves.iter().zip(&to.leaves).any(differ)
    {
        return None;
    }
    let stride = |pair: (Option<Address>, Option<Address>)| match pair {
        (Some(a), Some(b)) => Some(b.offset - a.offset).filter(|stride| a.plus(*stride) == b),
        (a, b) => (a == b).then_some(0),
    };
    ports(from).flatten().zip(ports(to).flatten()).map(stride).collect()
}

impl Packer {
    pub fn write(&mut self, plan: &Plan) {
        for (template, packs) in plan {
            let moves: Vec<_> = packs.windows(2).map(|pair| strides(&pair[0], &pair[1])).collect();
            let mut first = 0;
            while first < packs.len() {
                let strides = moves.get(first).and_then(Option::as_ref);
                let count =
                    1 + moves[first..].iter().take_while(|own| own.is_some() && own.as_ref() == strides).count();
                match strides {
                    Some(strides) if count >= SHORTEST_LOOP => {
                        if !self.write_loop(template, &packs[first], strides, count) {
                            packs[first..][..count]
                                .iter()
                                .for_each(|pack| self.write_pack(template, pack, ports(pack)));
                        }
                        first += count;
                    }
                    _ => {
                        self.write_pack(template, &packs[first], ports(&packs[first]));
                        first += 1;
                    }
                }
            }
        }
    }

    /// Returns whether there are cursors enough.
    fn write_loop(&mut self, template: &Template, pack: &Pack, strides: &[i32], count: usize) -> bool {
        let moving = ports(pack).flatten().zip(strides).filter(|(_, stride)| **stride != 0);
        let mut kinds: Vec<(Option<Index>, i32)> =
            moving.filter_map(|(at, stride)| Some((at?.index, *stride))).collect();
        kinds.order();
        kinds.dedup();
        if kinds.len() > MOST_CURSORS {
            return false;
        }
        let cursor =
            |&(base, stride): &(Option<Index>, i32)| (base.map_or(0.into(), |it| Affine::of(it, 1, 0)), stride);
        let (cursors, _) =
            self.builder.open_loop((count as i32).into(), &Vec::from_iter(kinds.iter().map(cursor)), &[]);
        let mut strides = strides.iter();
        let mut moved = |address: Option<Address>| {
            let (stride, address) = (*strides.next()?, address?);
            Some(kinds.binary_search(&(address.index, stride)).map_or(address, |kind| address.indexed(cursors[kind])))
        };
        let ports = ports(pack).map(|port| port.into_iter().map(&mut moved).collect());
        self.write_pack(
            template,
            &Pack { names: Vec::new(), leaves: pack.leaves.clone(), targets: pack.targets.clone(), ..*pack },
            ports,
        );
        self.builder.close(&[]);
        true
    }

    fn write_pack(&mut self, template: &Template, pack: &Pack, mut ports: impl Iterator<Item = Vec<Option<Address>>>) {
        let (builder, members) = (&mut self.builder, self.members);
        let (mut stack, mut leaves, mut names) = (Vec::new(), pack.leaves.iter(), pack.names.iter());
        let mut name = |builder: &mut Builder, value: Value| {
            names.next().into_iter().flatten().for_each(|name| builder.name(value, name.clone()));
        };
        for step in template {
            let operands = stack.split_off(stack.len() - step.map_or(0, Kind::arity));
            let value = match (*step, &operands[..]) {
                (None, _) => {
                    let cells = Vec::from_iter(ports.next().into_iter().flatten().flatten());
                    let value = match leaves.next() {
                        Some(Leaves::Numbers(numbers)) => builder.constant(&numbers.repeat(members.into())),
                        _ => gather(builder, &cells, members),
                    };
                    name(builder, value);
                    value
                }
                (Some(Kind::Call(function)), _) => {
                    let start = ports.flatten().flatten().next().expect("a call has a place");
                    let width = builder.width(operands[0]);
                    (0..).zip(operands).for_each(|(place, it)| builder.store(start.plus(place * i32::from(width)), it));
                    return builder.call(function, start, width);
                }
                (Some(Kind::Elementary(function)), &[x]) => {
                    return function.write(builder, x, ports.flatten().flatten().next().expect("it has a place"));
                }
                (Some(Kind::Negate), &[a]) => builder.negate(a),
                (Some(Kind::Sqrt), &[a]) => builder.unary(Unary::Sqrt, a),
                (Some(Kind::Binary(Binary::Multiply)), &[a, b]) => builder.multiply(a, b),
                (Some(Kind::Binary(operation)), &[a, b]) => builder.binary(operation, a, b),
                (Some(Kind::Ternary(Ternary::MultiplyAdd)), &[a, b, c]) => builder.multiply_add(a, b, c),
                (Some(Kind::LongProduct), &[a, b, c]) => {
                    let rest = builder.multiply(b, c);
                    builder.multiply_add(a, c, rest)
                }
                (Some(Kind::Ternary(operation)), &[a, b, c]) => builder.ternary(operation, a, b, c),
                _ => unreachable!("all else is a leaf"),
            };
            stack.push(value);
        }
        let (mut result, targets) = (stack[0], ports.next().unwrap_or_default());
        name(builder, result);
        if let Some(lane) = targets.iter().position(Option::is_some).filter(|_| pack.is_whole) {
            if targets.contains(&None) {
                let bits = |target: &Option<Address>| f64::from_bits(u64::from(target.is_some()).wrapping_neg());
                let present = builder.constant(&Vec::from_iter(targets.iter().map(bits)));
                result = builder.and(result, present);
            }
            targets[lane].into_iter().for_each(|target| builder.store(target.plus(-(lane as i32)), result));
        } else {
            scatter(builder, &targets, result);
        }
    }
}

fn follow_each_other(cells: &[Address]) -> bool {
    cells.windows(2).all(|pair| pair[0].plus(1) == pair[1])
}

fn gather(builder: &mut Builder, cells: &[Address], members: u8) -> Value {
    let width = cells.len() as u8 * members;
    if follow_each_other(cells) {
        builder.load(cells[0], width)
    } else if cells.iter().all(|cell| *cell == cells[0]) {
        builder.broadcast(cells[0], width)
    } else {
        let halves = Vec::from_iter(cells.chunks(cells.len() / 2).map(|half| gather(builder, half, members)));
        builder.pack(&halves)
    }
}

fn scatter(builder: &mut Builder, targets: &[Option<Address>], value: Value) {
    let cells: Vec<_> = targets.iter().flatten().copied().collect();
    if cells.len() == targets.len() && follow_each_other(&cells) {
        builder.store(cells[0], value);
    } else if !cells.is_empty() {
        for (targets, half) in targets.chunks(targets.len() / 2).zip([Unary::Low, Unary::High]) {
            let half = builder.unary(half, value);
            scatter(builder, targets, half);
        }
    }
}
