//! Decides a stack's history in O(n log n), once each pop is matched to a push.
//!
//! The idea is that of Lee and Mathur (arXiv 2410.04581). A slot is *free* if no value is surely on
//! the stack then. Between two free slots the stack is never empty, so one value lies at the bottom
//! throughout: its push is called by the first, its pop returns after the second, and each peek at it
//! has a slot that is free of all others. Any such value will do, since it is in nobody's way down
//! there. Setting it aside frees more slots, and the same goes for the values above it.

use super::lives::{Life, Lives, Slot};
use super::min_tree::MinTree;
use crate::check::timeline::{Id, NONE};
use crate::check::{Exhausted, Limits};
use crate::models::container::ranked::{OpKind, Ranked};

/// What is to be placed at some slot.
enum Due {
    Finished(Id),
    /// A pending pop, for the value of this push.
    Pending(Id),
}

pub(super) struct Stack<'a> {
    lives: &'a Lives<'a>,
    /// The slot after the whole history.
    end: Slot,
    /// By slot, how many of the values that are not yet pushed are surely on the stack.
    cover: MinTree,
    /// By life, the negated last slot for its pop, while its push is called and not placed.
    bottoms: MinTree,
    is_pushed: Vec<bool>,
    /// The next one last.
    agenda: Vec<(Slot, Due)>,
    pending: &'a [Id],
    /// The pushes whose values were given a pending pop before its call, with that pop.
    pub too_early: Vec<(Id, Id)>,
    /// The lives that had a part in a bad choice, each with a slot near the trouble.
    pub suspects: Vec<(usize, Slot)>,
    /// Whether to make do with a bad choice where there is no good one.
    pub goes_on: bool,
    pub order: Vec<Id>,
}

/// The slots in which a value is surely on the stack.
fn covered(life: &Life) -> std::ops::Range<usize> {
    life.from as usize + 1..life.until as usize
}

impl<'a> Stack<'a> {
    pub fn new(ranked: &Ranked, lives: &'a Lives, pending: &'a [Id]) -> Self {
        let mut changes = vec![0_i32; ranked.timeline.len() + 1];
        for slots in lives.all.iter().map(covered).filter(|it| !it.is_empty()) {
            changes[slots.start] += 1;
            changes[slots.end] -= 1;
        }
        let mut count = 0;
        let counts = changes.into_iter().map(|change| {
            count += change;
            count
        });
        Stack {
            lives,
            end: ranked.timeline.len() as Slot,
            cover: MinTree::new(counts),
            bottoms: MinTree::new(lives.all.iter().map(|_| 0)),
            is_pushed: vec![false; lives.all.len()],
            agenda: Vec::new(),
            pending,
            too_early: Vec::new(),
            suspects: Vec::new(),
            goes_on: false,
            order: Vec::with_capacity(ranked.timeline.len()),
        }
    }

    /// Gives an operation near the trouble, if there is no order.
    pub fn pass(&mut self, ranked: &Ranked, limits: &Limits) -> Result<Option<Id>, Exhausted> {
        const POLL_EVERY: usize = 1 << 12;
        let lives = self.lives;
        let empties = (0..self.end).filter(|&id| ranked.action(id).kind == OpKind::Empty);
        for empty in empties {
            let slot = self.free_from(empty);
            match slot > lives.last[empty as usize] {
                true if self.goes_on => self.suspect_cover(0, lives.last[empty as usize]),
                true => return Ok(Some(empty)),
                false => {}
            }
            self.agenda.push((slot, Due::Finished(empty)));
        }
        self.agenda.reverse();
        // A value whose operations all share a slot comes and goes there. Any other may be a bottom
        // from the call of its push.
        let is_brief = |life: &Life| life.until <= life.from;
        let mut starting = vec![NONE; self.end as usize + 1];
        for (index, life) in (0..).zip(&lives.all) {
            starting[if is_brief(life) {
                life.until
            } else {
                life.push
            } as usize] = index;
        }
        let mut next = 0;
        for (slot, index) in (0..).zip(starting.into_iter().map(|it| it as usize)) {
            self.place_due(slot);
            match lives.all.get(index) {
                Some(life) if is_brief(life) => {
                    self.order.push(life.push);
                    self.order
                        .extend(lives.peeks_at(life).iter().chain([&life.pop]));
                    self.is_pushed[index] = true;
                }
                Some(life) => self.bottoms.add(index..index + 1, -self.deadline(life)),
                None => {}
            }
            while let Some(first) = lives.all.get(next).filter(|life| life.from <= slot) {
                if self.order.len().is_multiple_of(POLL_EVERY) {
                    limits.poll(0)?;
                }
                if self.is_pushed[next] {
                    next += 1;
                } else if !self.push_bottom(slot, next) {
                    return Ok(Some(if first.pop == NONE {
                        first.push
                    } else {
                        first.pop
                    }));
                }
            }
        }
        Ok(None)
    }

    /// Suspects the first life from `start` on that is not pushed and covers `slot`.
    fn suspect_cover(&mut self, start: usize, slot: Slot) {
        let lives = (start..)
            .zip(&self.lives.all[start..])
            .take_while(|it| it.1.from < slot);
        let mut covering =
            lives.filter(|(index, life)| life.until > slot && !self.is_pushed[*index]);
        if let Some((index, life)) = covering.next() {
            self.suspects
                .extend([(index, life.push), (index, slot), (index, life.until)]);
        }
    }

    fn free_from(&self, slot: Slot) -> Slot {
        let free = self.cover.find(slot as usize, 0);
        free.expect("the last slot is free") as Slot
    }

    /// The last slot for the pop of a value.
    fn deadline(&self, life: &Life) -> i32 {
        (self.lives.last.get(life.pop as usize)).map_or(self.end, |&last| last) as i32
    }

    /// Pushes a value that can lie at the bottom from `slot` to the next free one, if there is one.
    /// All the lives before `first` are pushed.
    fn push_bottom(&mut self, slot: Slot, first: usize) -> bool {
        let (lives, free) = (self.lives, self.free_from(slot + 1));
        // A value that can stay for ever is best, since it then needs no pending pop.
        let stays = Some(self.end).filter(|_| !self.pending.is_empty());
        let chosen = stays.into_iter().chain([free]).find_map(|deadline| {
            let mut start = first;
            loop {
                let index = self.bottoms.find(start, -(deadline as i32))?;
                let life = Some(&lives.all[index]).filter(|life| life.from < free)?;
                self.cover.add(covered(life), -1);
                let is_seen =
                    |&peek: &Id| self.free_from(peek.max(slot)) <= lives.last[peek as usize];
                if lives.peeks_at(life).iter().all(is_seen) {
                    return Some(index);
                }
                self.cover.add(covered(life), 1);
                start = index + 1;
            }
        });
        let Some(index) = chosen.or(self.goes_on.then_some(first)) else {
            return false;
        };
        let life = &lives.all[index];
        if chosen.is_none() {
            self.cover.add(covered(life), -1);
            let deadline = self.deadline(life) as Slot;
            self.suspects
                .extend([(index, life.push), (index, deadline)]);
            self.suspect_cover(index + 1, deadline);
        }
        self.bottoms.add(index..index + 1, self.deadline(life));
        self.is_pushed[index] = true;
        self.order.push(life.push);
        // A pending pop comes as late as it can: just before something looks beneath the value.
        let pop = match life.pop {
            NONE => self
                .agenda
                .last()
                .map(|next| (next.0, Due::Pending(life.push))),
            pop => Some((free, Due::Finished(pop))),
        };
        self.agenda.extend(pop);
        for &peek in lives.peeks_at(life).iter().rev() {
            self.agenda
                .push((self.free_from(peek.max(slot)), Due::Finished(peek)));
        }
        self.place_due(slot);
        true
    }

    fn place_due(&mut self, slot: Slot) {
        while let Some((_, due)) = self.agenda.pop_if(|next| next.0 <= slot) {
            match due {
                Due::Finished(id) => self.order.push(id),
                Due::Pending(push) => {
                    let pop = self.pending.split_off_first().copied();
                    self.too_early
                        .extend(pop.filter(|&pop| pop > slot).map(|pop| (push, pop)));
                    self.order.extend(pop);
                }
            }
        }
    }
}
