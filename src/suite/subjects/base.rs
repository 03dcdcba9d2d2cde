//! The names of the bases, as flags and scenario files give them.

/// What the `generic*` subjects use for MinPQ and MaxPQ.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub(crate) enum Base {
    #[default]
    Heap,
    List,
    SkipList,
}

impl Base {
    pub const ALL: [Base; 3] = [Base::Heap, Base::List, Base::SkipList];

    pub fn name(self) -> &'static str {
        match self {
            Base::Heap => "heap",
            Base::List => "list",
            Base::SkipList => "skiplist",
        }
    }
}
