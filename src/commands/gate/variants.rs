//! The queues that the gate tests.

use itertools::{Itertools, iproduct};

use crate::commands::subjects::{self, Base, Entry, Options};

/// Each of our queues in each variant that it has, with its part of a check's name.
pub(super) fn variants() -> impl Iterator<Item = (&'static Entry, Options, String)> + Clone {
    let all = iproduct!(Base::ALL.map(Some), [false, true]);
    let all = all.map(|(base, delete)| Options {
        base,
        delete,
        ..Options::NONE
    });
    let variants = iproduct!(subjects::shipped(), all).map(|(it, asked)| (it, it.heeded(asked)));
    let variants = variants.dedup_by(|a, b| (a.0.name, a.1) == (b.0.name, b.1));
    // A base that cannot delete has no such variant.
    let variants = variants.filter(|(entry, options)| entry.subject(*options).is_ok());
    variants.map(|(entry, options)| {
        let delete = if options.delete { "+delete" } else { "" };
        let variant =
            (options.base).map_or(String::new(), |base| format!("{}{delete}/", base.name()));
        (entry, options, format!("{}/{variant}", entry.name))
    })
}
