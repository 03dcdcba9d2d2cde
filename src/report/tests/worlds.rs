//! Brute force, sharing no code with the table: every way that a small history can have unfolded.

use super::Op;
use crate::End;
use crate::history::DepqOp;

/// An order that keeps to the times, in which no operation returns a key that is not there.
///
/// A finished operation need not return the key at its end. A pending extract does take that one.
/// Each step holds the operation's position and the keys that it found.
pub(super) type World = Vec<(usize, Vec<i64>)>;

pub(super) fn precedes(ops: &[Op], a: usize, b: usize) -> bool {
    // The histories of these tests list each thread's operations in its own order.
    ops[a].ret.is_some_and(|ret| ret < ops[b].call) || ops[a].thread == ops[b].thread && a < b
}

pub(super) fn worlds(ops: &[Op]) -> Vec<World> {
    let mut found = Vec::new();
    extend(ops, &mut Vec::new(), &[], &mut found);
    found
}

fn extend(ops: &[Op], world: &mut World, keys: &[i64], found: &mut Vec<World>) {
    let is_left = |&i: &usize| world.iter().all(|step| step.0 != i);
    let left: Vec<usize> = (0..ops.len()).filter(is_left).collect();
    if left.iter().all(|&i| ops[i].ret.is_none()) {
        found.push(world.clone());
    }
    for &next in &left {
        let mut after = keys.to_vec();
        let action = ops[next].action;
        let index = action.key().map(|key| keys.binary_search(&key));
        match (action, index) {
            _ if left.iter().any(|&i| precedes(ops, i, next)) => continue,
            (DepqOp::Insert(key), Some(Ok(at) | Err(at))) => after.insert(at, key),
            (_, Some(Err(_))) => continue,
            (DepqOp::Extract(..), Some(Ok(at))) => drop(after.remove(at)),
            (DepqOp::Extract(end, _), None) if ops[next].ret.is_none() && !keys.is_empty() => {
                after.remove(if end == End::Min { 0 } else { keys.len() - 1 });
            }
            _ => {}
        }
        world.push((next, keys.to_vec()));
        extend(ops, world, &after, found);
        world.pop();
    }
}

/// The keys that the operation at `position` found, unless it never took effect.
pub(super) fn found_by(world: &World, position: usize) -> Option<&[i64]> {
    let step = world.iter().find(|step| step.0 == position);
    step.map(|step| &step.1[..])
}
