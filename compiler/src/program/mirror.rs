//! Which values memory is known to hold.

use std::collections::BTreeMap;

use super::{Address, Value};

const WIDEST: i32 = 4;

/// Values by their addresses, each with how many numbers it takes there.
#[derive(Default)]
pub struct Mirror(BTreeMap<(Address, Value), u8>);

impl Mirror {
    /// Notes that `value` can be loaded from there.
    pub fn insert(&mut self, address: Address, extent: u8, value: Value) {
        self.0.insert((address, value), extent);
    }

    /// Takes that back.
    pub fn remove(&mut self, address: Address, value: Value) {
        self.0.remove(&(address, value));
    }

    /// The values that start at this address, with their extents.
    pub fn at(&self, address: Address) -> impl Iterator<Item = (Value, u8)> {
        self.0.range((address, Value(0))..=(address, Value(u32::MAX))).map(|((_, value), extent)| (*value, *extent))
    }

    /// Forgets and returns every value that a write of `extent` numbers may spoil. Two indices may be anything to each
    /// other.
    pub fn overwrite(&mut self, address: Address, extent: u8) -> Vec<Value> {
        let key = |region, index, offset| (Address { region, index, offset }, Value(0));
        let Address { region, index, offset } = address;
        let others = (self.0.range(key(region, None, i32::MIN)..key(region, index, i32::MIN)))
            .chain(self.0.range(key(region, index, i32::MAX)..key(region + 1, None, i32::MIN)));
        let near = self.0.range(key(region, index, offset - WIDEST)..key(region, index, offset + i32::from(extent)));
        let overlapping = near.filter(|((start, _), extent)| start.offset + i32::from(**extent) > offset);
        let spoilt: Vec<_> = others.chain(overlapping).map(|(key, _)| *key).collect();
        spoilt.iter().for_each(|key| _ = self.0.remove(key));
        spoilt.into_iter().map(|(_, value)| value).collect()
    }

    /// Forgets and returns them all.
    pub fn clear(&mut self) -> Vec<Value> {
        std::mem::take(&mut self.0).into_keys().map(|(_, value)| value).collect()
    }
}
