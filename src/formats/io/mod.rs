//! From bytes to text, in bounded memory and within the limits.

pub(super) mod chunks;
pub(super) mod compressed;
pub(super) mod pipe;
pub(super) mod scanner;
