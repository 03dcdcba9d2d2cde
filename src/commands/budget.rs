//! The time and the memory that a command may spend.

use std::time::Duration;

use super::process::{interrupt, memory};
use crate::check::Limits;

#[derive(Clone, Copy, serde::Serialize, serde::Deserialize, clap::Args)]
#[command(next_help_heading = "Limits")]
pub(crate) struct Budget {
    /// Answer "undecided" after this long on one history, subject or search, such as 30s
    #[arg(long, value_name = "TIME", value_parser = humantime::parse_duration)]
    pub timeout: Option<Duration>,
    /// Answer "undecided" when a check needs more memory than this, such as 2GiB
    /// [default: 4GiB, or half of what ulimit or the cgroup allows]
    #[arg(long, value_name = "SIZE", default_value_t = *memory::DEFAULT, hide_default_value = true, value_parser = bytes)]
    pub max_memory: u64,
}

fn bytes(size: &str) -> Result<u64, String> {
    Ok(size.parse::<bytesize::ByteSize>()?.as_u64())
}

impl Budget {
    /// The same, with a timeout that starts to count once a `planned` duration is over.
    pub fn after(mut self, planned: Option<Duration>) -> Self {
        self.timeout = (self.timeout).map(|it| it.saturating_add(planned.unwrap_or_default()));
        self
    }

    /// The limits for one piece of work that starts now.
    pub fn limits(self) -> Limits {
        let limits = interrupt::limits().max_memory(self.max_memory);
        self.timeout.map_or(limits, |it| limits.timeout(it)).start()
    }
}
