//! An order of elimination that keeps fill small: always take an unknown of minimum degree (Tinney and Walker, 1967).
//!
//! Among equals it takes the one left alone longest, so that successive rows do not wait for each other's results.

use alloc::collections::BTreeSet;
use alloc::vec::Vec;

/// Four factors of this many entries take about a gigabyte.
const MOST_ENTRIES: usize = 20_000_000;

/// Each unknown in its turn, with the later ones that it is then coupled to. `None` if the fill is too large.
pub fn minimum_degree(mut neighbours: Vec<BTreeSet<u32>>) -> Option<Vec<(u32, Vec<u32>)>> {
    let mut by_degree: BTreeSet<_> = neighbours.iter().zip(0..).map(|(set, unknown)| (set.len(), 0, unknown)).collect();
    let mut touched = alloc::vec![0; neighbours.len()];
    let mut order = Vec::with_capacity(neighbours.len());
    let mut entries = 0;
    while let Some((degree, _, unknown)) = by_degree.pop_first() {
        let clique: Vec<u32> = core::mem::take(&mut neighbours[unknown as usize]).into_iter().collect();
        let is_full = degree == by_degree.len();
        entries += if is_full { (degree + 1) * (degree + 1) } else { 2 * degree + 1 };
        if entries > MOST_ENTRIES {
            return None;
        }
        if is_full {
            // All that remain are coupled to each other, so any order will do.
            order.push((unknown, clique.clone()));
            order.extend(clique.iter().enumerate().map(|(i, unknown)| (*unknown, clique[i + 1..].into())));
            break;
        }
        for &other in &clique {
            let set = &mut neighbours[other as usize];
            by_degree.remove(&(set.len(), core::mem::replace(&mut touched[other as usize], order.len() + 1), other));
            set.remove(&unknown);
            set.extend(clique.iter().filter(|member| **member != other));
            by_degree.insert((set.len(), order.len() + 1, other));
        }
        order.push((unknown, clique));
    }
    Some(order)
}
