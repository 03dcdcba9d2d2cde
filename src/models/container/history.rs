//! A container's history as a report sees it, with its keys as integers or as they were written.

use std::sync::Arc;

use super::keys::KeyNames;
use super::{Container, Op};
use crate::history::History;

/// A history, its type of container, and the names of its keys if they are ranks.
#[derive(Clone, Copy)]
pub(crate) struct ContainerHistory<'a> {
    pub container: &'static dyn Container,
    pub history: &'a History<Op>,
    pub names: Option<&'a Arc<KeyNames>>,
}

impl ContainerHistory<'_> {
    /// A key as a report shows it.
    #[cfg(feature = "harness")]
    pub fn key(&self, key: i64) -> String {
        (self.names).map_or_else(|| key.to_string(), |names| names.shown(key))
    }

    /// The operation at `position` in words.
    pub fn action(&self, position: usize) -> String {
        let op = self.history.operations()[position].action;
        let written = |key: i64| (self.names).map_or_else(|| key.to_string(), |it| it.written(key));
        self.container.terms().words(op, written)
    }
}
