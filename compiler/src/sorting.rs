//! One stable sort for every type. The standard library's is compiled anew for each call, which came to a sixth of this
//! crate's code, and every user of `ode!` builds this crate.

use std::cmp::Ordering;

/// Stable sorts, in place.
pub trait Sorting<T> {
    /// Computes each key once.
    fn order_by<K: Ord>(&mut self, key: impl FnMut(&T) -> K);

    fn order(&mut self)
    where
        T: Ord;
}

impl<T> Sorting<T> for [T] {
    fn order_by<K: Ord>(&mut self, mut key: impl FnMut(&T) -> K) {
        let mut keys = Vec::with_capacity(self.len());
        for item in &*self {
            keys.push(key(item));
        }
        permute(sorted_places(keys.len(), &|a, b| keys[a].cmp(&keys[b])), &mut |a, b| self.swap(a, b));
    }

    fn order(&mut self)
    where
        T: Ord,
    {
        permute(sorted_places(self.len(), &|a, b| self[a].cmp(&self[b])), &mut |a, b| self.swap(a, b));
    }
}

fn sorted_places(length: usize, compare: &dyn Fn(usize, usize) -> Ordering) -> Vec<usize> {
    let mut places = Vec::from_iter(0..length);
    places.sort_by(|a, b| compare(*a, *b));
    places
}

/// Brings the item at `sources[i]` to each place i, one cycle of the permutation at a time.
fn permute(mut sources: Vec<usize>, swap: &mut dyn FnMut(usize, usize)) {
    for start in 0..sources.len() {
        let mut place = start;
        loop {
            let source = std::mem::replace(&mut sources[place], place);
            if source == start {
                break;
            }
            swap(place, source);
            place = source;
        }
    }
}

#[cfg(test)]
mod tests {
    use super::Sorting;

    #[test]
    fn it_agrees_with_the_standard_librarys_stable_sort() {
        for length in 0..60 {
            let mut items = Vec::from_iter((0..length).map(|i| ((i * i * 31 + length) % 7, length - i)));
            let mut expected = items.clone();
            items.order_by(|(key, _)| *key);
            expected.sort_by_key(|(key, _)| *key);
            assert_eq!(items, expected);
            items.order();
            expected.sort();
            assert_eq!(items, expected);
        }
    }
}
