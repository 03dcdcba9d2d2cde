//! The nodes that an execution knows, by their addresses. Every step looks one up.

use super::reclaimer::Block;

#[derive(Clone, Default)]
pub(in crate::engine) struct Blocks {
    /// Where each starts and ends, in order, and its place in `all`.
    spans: Vec<(usize, usize, usize)>,
    /// In order of adoption, with those that have been forgotten.
    all: Vec<Block>,
}

impl Blocks {
    /// What overlaps it was freed unseen, and is forgotten.
    pub fn insert(&mut self, start: usize, block: Block) {
        let from = self.spans.partition_point(|it| it.1 <= start);
        let to = self.spans.partition_point(|it| it.0 < block.end);
        self.spans
            .splice(from..to, [(start, block.end, self.all.len())]);
        self.all.push(block);
    }

    fn position(&self, start: usize) -> Option<usize> {
        self.spans.binary_search_by_key(&start, |it| it.0).ok()
    }

    pub fn remove(&mut self, start: usize) {
        self.position(start).map(|at| self.spans.remove(at));
    }

    pub fn get(&self, start: usize) -> Option<&Block> {
        Some(&self.all[self.spans[self.position(start)?].2])
    }

    pub fn get_mut(&mut self, start: usize) -> Option<&mut Block> {
        let at = self.position(start)?;
        Some(&mut self.all[self.spans[at].2])
    }

    /// The block in which `address` lies, with its start.
    pub fn containing(&self, address: usize) -> Option<(usize, &Block)> {
        let &(start, _, at) = self
            .spans
            .get(self.spans.partition_point(|it| it.1 <= address))?;
        (start <= address).then(|| (start, &self.all[at]))
    }

    pub fn iter(&self) -> impl Iterator<Item = (usize, &Block)> + Clone {
        self.spans.iter().map(|it| (it.0, &self.all[it.2]))
    }
}
