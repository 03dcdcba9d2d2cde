//! Splits numbered work over machines, and gives each piece its seed.

use std::str::FromStr;

/// Part K of N. Piece `i` belongs to the shard with `i % N == K - 1`, so the shards together
/// are exactly the whole.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Shard {
    index: u64,
    count: u64,
}

impl Shard {
    pub const WHOLE: Shard = Shard { index: 0, count: 1 };

    /// The numbers of this shard's pieces among the first `total`.
    pub fn pieces(self, total: u64) -> impl Iterator<Item = u64> {
        (self.index..total).step_by(self.count as usize)
    }

    /// This shard's pieces of `all`.
    #[cfg(feature = "cli")]
    pub fn select<T>(self, all: impl Iterator<Item = T>) -> impl Iterator<Item = T> {
        all.skip(self.index as usize).step_by(self.count as usize)
    }

    pub fn share(self, total: u64) -> u64 {
        total.saturating_sub(self.index).div_ceil(self.count)
    }
}

impl FromStr for Shard {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let numbers = text
            .split_once('/')
            .map(|(k, n)| (k.parse::<u32>(), n.parse::<u32>()));
        match numbers {
            Some((Ok(k), Ok(n))) if (1..=n).contains(&k) => Ok(Shard {
                index: u64::from(k - 1),
                count: n.into(),
            }),
            _ => Err("write it as K/N with K from 1 to N, such as 2/4"),
        }
    }
}

/// The seed of piece `number` of a campaign. Piece 0 has the campaign's own, so any piece can be
/// run again alone. The stride keeps campaigns with nearby seeds from sharing pieces.
pub(super) fn seed_of(campaign: u64, number: u64) -> u64 {
    campaign.wrapping_add(number.wrapping_mul(1_000_003))
}
