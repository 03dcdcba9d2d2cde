//! What a library's file says of it. Nothing here runs its code.

use std::path::Path;

use itertools::Itertools;
use object::{Object, ObjectKind, ObjectSection, ObjectSymbol, RelocationFlags};

use crate::End;
use crate::models::BuiltInModel;
use crate::models::container::{Answer, Container, Op, Terms};

/// The name has the version of the protocol between the hooks and the harness.
pub(super) const INSTALL: &str = "depq_hooks_install_v1";

/// A string that says why the library cannot be explored, or is empty.
pub(super) const REFUSAL: &str = "depq_hooks_unseen";

/// The relocations of thread-locals that are reached without `__tls_get_addr`.
#[cfg(target_arch = "x86_64")]
const DIRECT_LOCALS: [u32; 2] = [18, 36];
#[cfg(target_arch = "aarch64")]
const DIRECT_LOCALS: [u32; 2] = [1030, 1031];

pub(super) struct Image {
    pub container: &'static dyn Container,
    pub ends: &'static [End],
    /// Whether each of those has a peek.
    pub peeks: bool,
    /// Whether only one of two has.
    pub lone_peek: bool,
    pub shows_orderings: bool,
    /// Why it cannot be explored, if so.
    pub unexplorable: Option<String>,
}

/// The functions that can perform `request`, the preferred one first, each with whether it returns a result.
pub(super) fn symbols(terms: &Terms, request: Op) -> impl Iterator<Item = (String, bool)> {
    let (name, inserts) = (terms.name(request), matches!(request, Op::Insert(_)));
    let refusing = inserts.then(|| (format!("depq_try_{name}"), true));
    refusing
        .into_iter()
        .chain([(format!("depq_{name}"), !inserts)])
}

/// An error names the file as `name`.
pub(super) fn inspect(path: &Path, name: &str) -> Result<Image, String> {
    let bytes = match path.metadata() {
        Ok(file) if !file.is_file() => return Err(format!("{name}: this is not a file")),
        _ => std::fs::read(path).map_err(|error| format!("{name}: cannot read it: {error}"))?,
    };
    let file = object::read::elf::ElfFile64::<object::Endianness>::parse(&*bytes)
        .ok()
        .filter(|it| it.kind() == ObjectKind::Dynamic);
    let Some(file) = file else {
        return Err(format!(
            "{name}: this is not a shared library. Build one with `depq-check cc SOURCE... -o FILE`"
        ));
    };
    let defined = || {
        file.dynamic_symbols()
            .filter(|symbol| !symbol.is_undefined())
    };
    let find = |wanted: &str| defined().find(|symbol| symbol.name() == Ok(wanted));
    let has = |wanted: &str| find(wanted).is_some();
    let missing = |what: &str| {
        let mangled = |name: &str| name.starts_with("_Z") && name.contains("depq_");
        let hint = match defined().any(|symbol| symbol.name().is_ok_and(mangled)) {
            true => "In C++, declare it `extern \"C\"`, or include depq.h",
            false => "`depq-check cc --header` shows what a library exports",
        };
        format!("{name}: it does not export {what}. {hint}")
    };
    if !has("depq_new") {
        return Err(missing("depq_new"));
    }
    let exports = |terms: &Terms, request: Op| symbols(terms, request).any(|it| has(&it.0));
    let containers =
        BuiltInModel::containers().filter(|it| exports(it.terms(), it.terms().insert(0)));
    let container = match containers.collect_vec()[..] {
        [container] => container,
        // Any other name may be that of a priority queue's helper.
        [first, ..] if first.terms().is_by_key() => first,
        [] => return Err(missing("depq_insert, depq_enqueue, depq_push or depq_add")),
        [first, second, ..] => {
            return Err(format!(
                "{name}: it exports the operations of both the {first:?} and the {second:?} model, and a library holds one container"
            ));
        }
    };
    let terms = container.terms();
    let offers =
        |request: Op| terms.requests().any(|it| it.1 == request) && exports(terms, request);
    let ends: &[End] = match End::BOTH.map(|end| offers(Op::Extract(end, Answer::Unknown))) {
        [true, true] => &End::BOTH,
        [false, true] => &[End::Max],
        [false, false] if terms.is_by_key() => {
            return Err(missing("depq_extract_min or depq_extract_max"));
        }
        _ => &[End::Min],
    };
    let is_needed = |request: Op| !terms.is_by_key() && !matches!(request, Op::Peek(..));
    if let Some((operation, _)) = terms.requests().find(|it| is_needed(it.1) && !offers(it.1)) {
        return Err(missing(&format!("depq_{operation}")));
    }
    let has_peek = |&end: &End| offers(Op::Peek(end, Answer::Unknown));
    let peeks = ends.iter().all(has_peek) || terms.order.is_none();
    let unseen = find(REFUSAL).and_then(|symbol| {
        let section = file.section_by_index(symbol.section_index()?).ok()?;
        let text = section
            .data_range(symbol.address(), symbol.size().checked_sub(1)?)
            .ok()??;
        (!text.is_empty()).then(|| String::from_utf8_lossy(text).into_owned())
    });
    let is_direct = |flags| matches!(flags, RelocationFlags::Elf { r_type } if DIRECT_LOCALS.contains(&r_type.0));
    let direct_locals =
        (file.dynamic_relocations().into_iter().flatten()).any(|it| is_direct(it.1.flags()));
    let hooked = has(INSTALL);
    Ok(Image {
container,
        ends,
        peeks,
        lone_peek: !peeks && ends.iter().any(has_peek),
        shows_orderings: has("depq_hooks_show_orderings"),
        unexplorable: match (hooked, direct_locals) {
            (false, _) => Some("it was not built by this version of `depq-check cc` or `depq-check cargo`, so no engine can see its steps. Build it with that, or test it with `run`".into()),
            (true, true) => Some("its thread-locals do not use the global-dynamic model, so an engine's threads would share them. Leave out `tls_model` attributes, and compile each source with `depq-check cc`".into()),
            (true, false) => unseen,
        },
    })
}
